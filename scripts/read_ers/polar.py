"""The page's "A polar chunk": levels, CDF digits and the lattice."""

import math
from dataclasses import dataclass

from .arithmetic import quantile
from .randomness import MASK, child, shuffle, unit, word
from .ranges import Ranges, model


def _capacities(n: int, usual: int, last: int) -> list[int]:
    def pair(a: int, b: int) -> tuple[int, int]:
        product = a * b >> 62
        total = product + (product * ((2**62 - a) * (2**62 - b) >> 62) >> 65)
        return total, a + b - total

    if n == 1:
        return [last]
    total, rest = pair(usual, usual)
    last_total, last_rest = (total, last) if n % 2 else pair(usual, last)
    return _capacities(n // 2, total, last_total) + _capacities(n - n // 2, rest, last_rest)


def _untransform(row: list[int]) -> list[int]:
    if len(row) == 1:
        return row
    front, back = _untransform(row[: len(row) // 2]), _untransform(row[len(row) // 2 :])
    return [a ^ b for a, b in zip(front, back, strict=False)] + back


def _levels(key: int, n: int, count: int, r: Ranges) -> list[list[int]]:
    """Return the n digits of each level."""
    b, levels = (n.bit_length() + 1) // 2, []
    grades, wrong = model(*[128] * (b + 1)), [model(4096 + 24 * 2**k, 4096) for k in range(32)]
    for level in range(count):
        mean = ((2 * r.sized(grades) + 1) << 61 - b) ** 2 >> 62
        bits, guesses = [], child(key, 2, level)
        for i, c in enumerate(_capacities(n, mean, mean)):
            w = word(guesses, i + 1)
            margin = (w & 2**63 - 1) >> 1
            safety = ((margin**2 >> 62) * (2**62 - c) >> 62) // ((c >> 8) + 1)
            bits.append(w >> 63 ^ r.symbol(wrong[min(safety.bit_length(), 31)]))
        levels.append(_untransform(bits))
    return levels


def cdf_numbers(key: int, n: int, r: Ranges) -> list[float]:
    depth = r.uniform(33)
    levels, numbers, corrected = _levels(key, n, depth, r), [0.0] * n, model(1024, 64)
    for i, number in enumerate(shuffle(child(key, 1), n)):
        if r.symbol(corrected):
            numbers[number] = (r.uniform(2**54) - 2**53) / 2**39
        else:
            p = sum(digits[i] << 63 - v for v, digits in enumerate(levels))
            p |= word(child(key, 3), i + 1) >> depth
            numbers[number] = quantile((min(p, MASK - p) | 1) / 2**64) * (-1 if p >> 63 else 1)
    return numbers


@dataclass
class Axis:
    modulus: float
    radices: list[int]


def _axis(grade: int, radix: int) -> Axis:
    if grade == 0:
        return Axis(0.0, [])
    root = math.sqrt(math.sqrt(math.sqrt(2 ** ((grade - 1) % 8))))
    axis = Axis(math.ldexp(root, (grade - 1) // 8 - 28), [])
    need = math.ceil(8 / axis.modulus)
    while (values := math.prod(axis.radices)) < need:
        axis.radices.append(min(radix, -(-need // values)))
    return axis


class Lattice:
    """A chunk of version 3, up to its quotients, which start as 0."""

    def __init__(self, key: int, d: int, n: int, radix: int, r: Ranges) -> None:
        grades = model(*[0] * 338)
        self.key, self.axes = key, [_axis(r.symbol(grades), radix) for _ in range(d)]
        self.bases, self.quotients = [0.0] * n, [0] * n
        if weak := [i for i in range(n) if not self.axis(i).modulus]:
            for number, value in zip(weak, cdf_numbers(key, len(weak), r), strict=True):
                self.bases[number] = value
        if strong := [i for i in range(n) if self.axis(i).modulus]:
            self._residues(child(key, 5), strong, r)

    def _residues(self, key: int, numbers: list[int], r: Ranges) -> None:
        count = r.uniform(48)
        levels, lengths = _levels(key, len(numbers), count, r), model(8192, *[16] * 13)
        for i, j in enumerate(shuffle(child(key, 1), len(numbers))):
            axis, z = self.axis(numbers[j]), r.sized(lengths)
            overflow, values = -(z + 1) // 2 if z % 2 else z // 2, math.prod(axis.radices)
            point = sum(digits[i] << v for v, digits in enumerate(levels))
            residue = (point + unit(word(child(key, 3), i + 1))) / 2**count
            self.bases[numbers[j]] = axis.modulus * (residue + (overflow * values - values / 2))

    def axis(self, number: int) -> Axis:
        return self.axes[number % len(self.axes)]

    def read_digit(self, number: int, place: int, r: Ranges) -> None:
        """Read a digit under the prior. The lower ones must be known."""
        axis = self.axis(number)
        worth, radix = math.prod(axis.radices[:place]), axis.radices[place]
        lower, counts = self.quotients[number] % worth, [1] * radix
        first, step = self.bases[number] + axis.modulus * lower, axis.modulus * worth
        for i in range(math.prod(axis.radices[place:]) if step * radix > 1.25 else 0):
            x = first + step * i
            if (y := 1 - x * x / 256) > 0.8:
                for _ in range(7):
                    y *= y
                counts[i % radix] += math.floor(y * 2**20)
        self.quotients[number] = lower + worth * r.weighted(counts)

    def numbers(self) -> list[float]:
        pairs = enumerate(zip(self.bases, self.quotients, strict=True))
        return [base + self.axis(i).modulus * quotient for i, (base, quotient) in pairs]


def read_lattice(key: int, d: int, n: int, saved: bool, r: Ranges) -> Lattice:
    """Read a chunk of version 3. With syndromes, its quotients stay 0."""
    lattice = Lattice(key, d, n, 2 + r.uniform(15) if saved else 16, r)
    for number in range(0 if saved else n):
        for place in range(len(lattice.axis(number).radices)):
            lattice.read_digit(number, place, r)
    return lattice
