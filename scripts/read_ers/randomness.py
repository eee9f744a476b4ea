"""The page's "Shared randomness"."""

import math
from itertools import count

from .arithmetic import log, log1p, quantile

MASK = 2**64 - 1


def word(k: int, i: int) -> int:
    x = (k + i * 0x9E3779B97F4A7C15) & MASK
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9 & MASK
    x = (x ^ x >> 27) * 0x94D049BB133111EB & MASK
    return x ^ x >> 31


def child(k: int, *path: int) -> int:
    for i in path:
        k = word(k, i) ^ 0x243F6A8885A308D3
    return k


def unit(w: int) -> float:
    return (w >> 11 | 1) / 2**53


def shuffle(k: int, n: int) -> list[int]:
    order = [0] * n
    for i in range(n):
        j = word(k, i + 1) % (i + 1)
        order[i], order[j] = order[j], i
    return order


def binomial(k: int, n: int) -> int:
    if n <= 512:
        bits = sum(word(k, i + 1) << 64 * i for i in range(n // 64 + 1))
        return (bits & (1 << n) - 1).bit_count()
    m = float(n // 2)
    sigma = math.sqrt(m / 2)
    b = 1.15 + 2.53 * sigma
    a = 0.0248 * b - 0.0823
    for i in count(2, 2):
        u, v = unit(word(k, i)) - 0.5, unit(word(k, i + 1))
        g = 0.5 - abs(u)
        d = math.floor((2 * a / g + b) * u + 0.5)
        if g >= 0.07 and v <= 0.92 - 4.2 / b:
            break
        if abs(d) <= 0.75 * m and log(v * (2.83 + 5.1 / b) * sigma / (a / (g * g) + b)) <= mass(
            m, d
        ):
            break
    return n // 2 + d + (n & word(k, 1) & 1)


def mass(m: float, d: float) -> float:
    def stirling(n: float) -> float:
        return (1 / 12 - (1 / 360 - 1 / 1260 / (n * n)) / (n * n)) / n

    x, total, power = d / m, 0.0, 1.0
    for j in count(1):
        power *= x * x
        term = power * (m / (2 * j - 1) - 0.5) / j
        total += term
        if term < 1e-17:
            break
    return (stirling(m) - stirling(m + d)) + (stirling(m) - stirling(m - d)) - total


class Batch:
    def __init__(self, seed: int, block: int, number: int, size: int) -> None:
        self.key, self.n = child(seed, 1, block, 1, number), [size]
        for layer in range(127):
            self.n.append(binomial(child(self.key, 2, layer), self.n[-1]) if self.n[-1] else 0)
        self.n.append(0)

    def layer_of(self, index: int) -> int:
        return next(layer for layer in range(128) if index >= self.n[layer + 1])

    def point(self, index: int, dims: int) -> tuple[list[float], float]:
        """Return a proposal and its S."""
        layer, d = self.layer_of(index), min(dims, 12)
        f, key, corner, decided = min(64 // d, 32), child(self.key, 3, layer), 0, 0
        i, n = index - self.n[layer + 1], self.n[layer] - self.n[layer + 1]
        for t in range(min(max(n.bit_length() - 2, 0), d * f)):
            bit, low = 1 << (t % d + 1) * f - 1 - t // d, binomial(key, n)
            decided |= bit
            if i < low:
                key, n = word(key, 1) ^ 0x13198A2E03707344, low
            else:
                key, n, i, corner = (
                    word(key, 1) ^ 0xA4093822299F31D0,
                    n - low,
                    i - low,
                    corner | bit,
                )
        w = word(key, i + 1)
        corner |= w & ~decided
        y = []
        for j in range(dims):
            fine = word(w, j + 2)
            if j < d:
                fine = (corner >> j * f & (1 << f) - 1) << 64 - f | fine >> f
            y.append(quantile(unit(fine)))
        u = unit(word(w, 1))
        s = -log1p(-(1 + u) / 2 ** (layer + 1)) if layer else 0.6931471805599453 - log(1 - u)
        return y, s
