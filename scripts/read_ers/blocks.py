"""The page's "A chunk of ERS or IML"."""

from collections.abc import Iterator
from itertools import count

from .container import File
from .randomness import Batch
from .ranges import Ranges, model


def block_samples(
    f: File, groups: range, r: Ranges, sizes: list[int], fitted: bool
) -> Iterator[list[float]]:
    def symbol_prior(weakness: int) -> list[int]:
        centre = r.uniform(128)
        return model(*(max(0, 256 - (x - centre) ** 2) ** 6 >> 37 + weakness for x in range(128)))

    later = "rank" if fitted else "layer"
    kinds = ["paper" if f.flags & 1 else "layer", *[later] * (len(sizes) - 1)]
    priors = [[] if kind == "paper" else symbol_prior(3 * (kind == "rank")) for kind in kinds]
    lengths = [model(1024, *[0] * 24) for _ in sizes]
    for g in groups:
        images = min(f.group, f.images - g * f.group)
        latents: list[list[float]] = [[] for _ in range(images)]
        for s, (size, kind) in enumerate(zip(sizes, kinds, strict=True)):
            flags, bits, n = (0, 0, 2**62) if s else (f.flags, f.bits, f.size)
            if flags & 2:
                number = 0
            elif flags & 4:
                number = next(ones for ones in count() if not r.uniform(2))
            else:
                number = r.sized(lengths[s])
            batch = Batch(f.seed, g * len(sizes) + s, number, n)
            if kind == "paper":
                index = r.uniform(min(2**bits, n))
            elif kind == "layer":
                layer, most = r.symbol(priors[s]), 2**bits - (2**bits // 50 if f.saved else 0)
                index = batch.n[layer + 1] + r.uniform(
                    -((batch.n[layer + 1] - batch.n[layer]) // most)
                )
            else:
                least = 1 << r.symbol(priors[s])
                index = least - 1 + r.uniform(least)
                layer = batch.layer_of(index)
                if (first := batch.n[layer + 1]) < 16:
                    by_s = sorted((batch.point(i, 1)[1], i) for i in range(first, batch.n[layer]))
                    index = by_s[index - first][1]
            y, _ = batch.point(index, images * size)
            for image, latent in enumerate(latents):
                latent += y[image * size :][:size]
        yield from latents
