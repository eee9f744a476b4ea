"""The page's "Range coding"."""

from collections.abc import Callable

from .randomness import MASK


class Ranges:
    def __init__(self, data: bytes) -> None:
        self.bytes, self.width = iter(data[8:]), MASK
        self.offset = int.from_bytes(data[:8].ljust(8, b"\0"))

    def _take(self, total: int, part: Callable[[int], tuple[int, int, int]]) -> int:
        step = self.width // total
        value, start, size = part(min(self.offset // step, total - 1))
        self.offset, self.width = self.offset - start * step, size * step
        while self.width < 2**56:
            self.offset, self.width = self.offset << 8 | next(self.bytes, 0), self.width << 8
        return value

    def uniform(self, n: int) -> int:
        s = max(0, (n - 1).bit_length() - 24)
        top = self._take((n - 1 >> s) + 1, lambda place: (place, place, 1)) << s
        return top + self.uniform(min(1 << s, n - top)) if s else top

    def weighted(self, counts: list[int]) -> int:
        def part(place: int) -> tuple[int, int, int]:
            symbol = start = 0
            while start + counts[symbol] <= place:
                symbol, start = symbol + 1, start + counts[symbol]
            return symbol, start, counts[symbol]

        return self._take(sum(counts), part)

    def symbol(self, counts: list[int]) -> int:
        symbol = self.weighted(counts)
        counts[symbol] += 256
        return symbol

    def sized(self, lengths: list[int]) -> int:
        """Read a number as its bit length, and then its bits after the leading 1."""
        least = 1 << self.symbol(lengths) >> 1
        return least + self.uniform(least) if least else 0


def model(*counts: int) -> list[int]:
    return [count + 1 for count in counts]
