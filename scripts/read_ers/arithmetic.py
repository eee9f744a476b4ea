"""The page's "Arithmetic": the logarithm and the normal quantile."""

import math
import re
from pathlib import Path


def horner(x: float, coefficients: list[float]) -> float:
    total = coefficients[0]
    for c in coefficients[1:]:
        total = total * x + c
    return total


def log_quotient(s: float) -> float:
    return 2 * s * horner(s * s, [1 / n for n in range(21, 0, -2)])


def log(x: float) -> float:
    f, e = math.frexp(x)
    if f < 0.7071067811865476:
        f, e = 2 * f, e - 1
    return e * 0.6931471805599453 + log_quotient((f - 1) / (f + 1))


def log1p(x: float) -> float:
    return log_quotient(x / (2 + x)) if abs(x) < 0.25 else log(1 + x)


def _coefficients() -> dict[str, list[float]]:
    """The quantile's polynomials are taken straight from the page's table."""
    page = (Path(__file__).parents[2] / "docs/format.md").read_text("utf-8")
    rows = re.findall(r"^\| ([ABC]′?) \| (.*) \|$", page, re.MULTILINE)
    return {name: [float(c) for c in row.split(",")] for name, row in rows}


POLYNOMIALS = _coefficients()


def quantile(p: float) -> float:
    def ratio(name: str, x: float) -> float:
        return horner(x, POLYNOMIALS[name]) / horner(x, POLYNOMIALS[name + "′"])

    q = p - 0.5
    if abs(q) <= 0.425:
        return q * ratio("A", 0.180625 - q * q)
    r = math.sqrt(-log(min(p, 1 - p)))
    return math.copysign(ratio("B", r - 1.6) if r <= 5 else ratio("C", r - 5), q)
