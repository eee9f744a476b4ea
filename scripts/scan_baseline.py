"""Time Algorithm 1 over one batch, vectorised in NumPy and in PyTorch, on one core.

`make bench` passes real targets as JSON on standard input, and reads the mean seconds a batch
of each variant from standard output. The scan gets every ordinary advantage: float32, work in
place, and pieces that fit in the cache as well as the whole batch at once.
"""

import json
import os
import sys
import time
from collections.abc import Callable

os.environ |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}

import numpy as np  # noqa: E402
import torch  # noqa: E402
from numpy.typing import NDArray  # noqa: E402

PROPOSALS = 2**21

Vector = NDArray[np.floating]
# From the peak, the curvature and a size to a piece's best ratio/S, its ratio, and the ratios' sum.
Piece = Callable[[Vector, Vector, int], tuple[float, float, float]]

_random = np.random.Generator(np.random.SFC64(0))


def numpy_piece(peak: Vector, curvature: Vector, size: int) -> tuple[float, float, float]:
    y = _random.standard_normal((len(peak), size), np.float32)
    y -= peak[:, None]
    ratio = np.exp(np.maximum(-curvature @ np.square(y, out=y), -60))
    score = ratio / (_random.standard_exponential(size, np.float32) + 1e-20)
    best = score.argmax()
    return float(score[best]), float(ratio[best]), float(ratio.sum())


def torch_piece(peak: Vector, curvature: Vector, size: int) -> tuple[float, float, float]:
    y = torch.randn(len(peak), size).sub_(torch.from_numpy(peak)[:, None]).square_()
    ratio = (torch.from_numpy(-curvature) @ y).clamp_(min=-60).exp_()
    score, best = (ratio / torch.rand(size).log_().neg_()).max(0)
    return float(score), float(ratio[best]), float(ratio.sum())


def accepts(piece: Piece, mean: Vector, sigma: Vector, size: int) -> bool:
    """Run one batch of Algorithm 1, with every ratio in units of its bound."""
    peak, curvature = mean / (1 - sigma**2), (1 / sigma**2 - 1) / 2
    pieces = [piece(peak, curvature, size) for _ in range(PROPOSALS // size)]
    total = sum(part[2] for part in pieces)
    return _random.random() <= total / (total + 1 - max(pieces)[1])


def main() -> None:
    targets = [np.array([t["Mu"], t["Sigma"]], np.float32) for t in json.load(sys.stdin)]
    seconds = {}
    for name, piece in (("NumPy", numpy_piece), ("PyTorch", torch_piece)):
        for size in (2**14, PROPOSALS):
            accepts(piece, targets[0][0], targets[0][1], size)  # to warm up
            start = time.perf_counter()
            for mean, sigma in targets:
                accepts(piece, mean, sigma, size)
            how = "at once" if size == PROPOSALS else "in pieces"
            seconds[f"{name}, {how}"] = (time.perf_counter() - start) / len(targets)
    json.dump(seconds, sys.stdout)


if __name__ == "__main__":
    main()
