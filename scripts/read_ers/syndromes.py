"""The page's "The LDPC code" and "Syndromes of the polar scheme".

Solving a syndrome is no part of the format, so this only checks a proposed solution.
"""

import hashlib
import math
from fractions import Fraction

from .polar import Lattice
from .randomness import child, shuffle, word
from .ranges import Ranges

Digit = tuple[int, int]  # a number, or a dimension, and a place

MODULI = [0, 0x3, 0x7, 0xB, 0x13, 0x25, 0x43, 0x83, 0x11D]


def _times(x: int, y: int, b: int) -> int:
    product = 0
    for bit in reversed(range(b)):
        product = product << 1 ^ (MODULI[b] if product >> b - 1 else 0) ^ (x if y >> bit & 1 else 0)
    return product


def first_checks(key: int, b: int, m: int, symbols: list[int]) -> list[int]:
    """Return the sums of a code's first m checks."""
    rows: list[list[int]] = [[], [], []]
    for p, row in enumerate(rows):
        for i, symbol in enumerate(symbols):
            if i % 3 != p or i // 3 % max(4, 2 * b - 8) == 0:
                t = len(row)
                row.append(_times(1 + word(child(key, p), 2 * t + 1) % (2**b - 1), symbol, b))
                other = word(child(key, p), 2 * t + 2) % (t + 1)
                row[t], row[other] = row[other], row[t]
    sums = [0] * m
    for c in range(m):
        row, cuts = rows[c % 3], len(range(c % 3, m, 3))
        for term in row[c // 3 * len(row) // cuts : (c // 3 + 1) * len(row) // cuts]:
            sums[c] ^= term
    return sums


def _stages(lattice: Lattice) -> list[list[list[Digit]]]:
    """Return the parts of each stage."""
    axes, places = lattice.axes, []
    by_modulus = sorted(range(len(axes)), key=lambda j: axes[j].modulus)
    for place in range(max(len(axis.radices) for axis in axes)):
        dims = [j for j in by_modulus if len(axes[j].radices) > place]
        radix = max(axes[j].radices[place] for j in dims)
        count = -(-len(dims) // max(k for k in range(1, 9) if radix**k <= 256))
        places.append([[(j, place) for j in dims[i::count]] for i in range(count)])
    counts = [1] * len(places)
    for _ in range(8 - len(places)):
        if crowded := [p for p, parts in enumerate(places) if counts[p] < len(parts)]:
            loads = [Fraction(len(places[p]) * (1 if p else 4), counts[p]) for p in crowded]
            counts[crowded[loads.index(max(loads))]] += 1
    return [
        parts[i * len(parts) // count : (i + 1) * len(parts) // count]
        for parts, count in zip(places, counts, strict=True)
        for i in range(count)
    ]


def _symbols(lattice: Lattice, parts: list[list[Digit]], images: list[int]) -> list[list[Digit]]:
    symbols: list[list[Digit]] = []
    for image in images:
        for part in parts:
            digits = [(image * len(lattice.axes) + j, place) for j, place in part]
            if symbols and _size(lattice, symbols[-1] + digits) <= 256:
                symbols[-1] += digits
            else:
                symbols.append(digits)
    return symbols


def _size(lattice: Lattice, symbol: list[Digit]) -> int:
    return math.prod(lattice.axis(number).radices[place] for number, place in symbol)


def confirms(lattice: Lattice, section: bytes, quotients: list[int]) -> bool:
    """Report whether a file's section holds just what the page says of these quotients."""

    def digit(number: int, place: int) -> int:
        radices = lattice.axis(number).radices
        return quotients[number] // math.prod(radices[:place]) % radices[place]

    def plain(symbols: list[list[Digit]]) -> bool:
        for number, place in (d for symbol in symbols for d in symbol):
            lattice.quotients[number] = quotients[number]
            lattice.read_digit(number, place, r)
            worth = math.prod(lattice.axis(number).radices[:place])
            if lattice.quotients[number] // worth != digit(number, place):
                return False
        return True

    key, r, stages = child(lattice.key, 6), Ranges(section), _stages(lattice)
    images = shuffle(child(key, 0), len(quotients) // len(lattice.axes))
    probes = min(len(images) // 16, 64)
    r.uniform(2**32)
    agree = all(plain(_symbols(lattice, parts, images[:probes])) for parts in stages)
    unchecked = []
    for s, parts in enumerate(stages):
        symbols = _symbols(lattice, parts, images[probes:])
        if (m := r.uniform(len(symbols))) < 3:
            unchecked.append(symbols)
            continue
        values = [sum(digit(*d) * _size(lattice, x[:i]) for i, d in enumerate(x)) for x in symbols]
        b = (max(_size(lattice, symbol) for symbol in symbols) - 1).bit_length()
        agree &= r.uniform(2**48) == int.from_bytes(hashlib.sha256(bytes(values)).digest()[:6])
        agree &= [r.uniform(2**b) for _ in range(m)] == first_checks(
            child(key, s + 1), b, m, values
        )
    return agree and all(plain(symbols) for symbols in unchecked)
