"""A second reader of .ers files, written from docs/format.md and sharing no code with ersc.

It shows that the page is enough. `samples` returns the standardised latent of each image. Where a
block has several candidates it takes the first, and a quotient that is left to a syndrome is 0.
"""

from collections.abc import Iterator

from .blocks import block_samples
from .container import File, fingerprint, read
from .polar import Lattice, cdf_numbers, read_lattice
from .randomness import child
from .ranges import Ranges
from .syndromes import confirms

__all__ = ["confirms", "fingerprint", "lattice", "read", "samples"]


def lattice(file: File, chunk: int, d: int) -> Lattice:
    """Return a polar chunk of version 3."""
    images, payload = file.chunks[chunk]
    key = child(file.seed, 2, images[0])
    return read_lattice(key, d, len(images) * d, file.saved > 0, Ranges(payload))


def samples(file: File, sizes: list[int], fitted: bool) -> Iterator[list[float]]:
    """Yield each image's latent, given the bundle's slices and whether it has a proposal."""
    d = sum(sizes)
    for chunk, (groups, payload) in enumerate(file.chunks):
        if not file.flags & 32:
            yield from block_samples(file, groups, Ranges(payload), sizes, fitted)
            continue
        if file.version == 2:
            numbers = cdf_numbers(child(file.seed, 2, groups[0]), len(groups) * d, Ranges(payload))
        else:
            numbers = lattice(file, chunk, d).numbers()
        yield from (numbers[i : i + d] for i in range(0, len(numbers), d))
