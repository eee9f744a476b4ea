"""Exact samples of a user's own Gaussians."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import as_array, as_bytes, in_step, pieces_of, thread_count, whole_number
from ._child import PIECE_BYTES, Error, call

_FLOAT = np.dtype("<f8")


def encode_sample(
    mean: ArrayLike,
    sigma: ArrayLike,
    *,
    seed: int,
    prior_mean: ArrayLike = 0.0,
    prior_sigma: ArrayLike = 1.0,
    threads: int | None = None,
) -> tuple[bytes, NDArray[np.float64]]:
    """Draw a sample of independent Gaussians, and return the bytes that send it, and the sample.

    The sample is exact, and takes little more than the Gaussians' KL divergence from the prior.
    The four arrays are broadcast against each other, and the sample has their common shape.

    Args:
        mean, sigma: The Gaussians' means and standard deviations, which only the sender knows.
        seed: Selects the randomness that both parties share. The same seed gives the same noise,
            so use a new one for each call. It is not stored in the bytes.
        prior_mean, prior_sigma: The Gaussians that both parties know.
        threads: How many cores to use, by default all. It never changes the result.
    """
    given = {"mean": mean, "sigma": sigma, "prior_mean": prior_mean, "prior_sigma": prior_sigma}
    arrays = {name: as_array(name, value) for name, value in given.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} has {array.shape}" for name, array in arrays.items())
        raise Error(f"the shapes do not broadcast: {shapes}") from None
    prior = _Prior(arrays["prior_mean"], arrays["prior_sigma"], shape)
    sample = np.empty(shape, _FLOAT)
    request = _request("encode_sample", seed, shape, threads)
    reply = call(request, prior.standardize(arrays["mean"], arrays["sigma"]), _buffer(sample))
    return bytes(reply.output), prior.restore(sample)


def decode_sample(
    data: bytes,
    shape: int | Sequence[int],
    *,
    seed: int,
    prior_mean: ArrayLike = 0.0,
    prior_sigma: ArrayLike = 1.0,
    threads: int | None = None,
) -> NDArray[np.float64]:
    """Return the sample that encode_sample drew, to the last bit.

    The shape is that of the sample. The seed and the prior must be the sender's. Bytes that are cut
    or damaged, or another seed or shape, raise Error. Another prior cannot be noticed.
    """
    view = as_bytes(data)
    shape = tuple(whole_number("shape", length, 1 << 40) for length in np.atleast_1d(shape))
    prior = _Prior(as_array("prior_mean", prior_mean), as_array("prior_sigma", prior_sigma), shape)
    request = _request("decode_sample", seed, shape, threads) | {"data_size": len(view)}
    call(request | {"function": "verify_sample"}, pieces_of(view))  # before any memory is taken
    sample = np.empty(shape, _FLOAT)
    call(request, pieces_of(view), _buffer(sample))
    return prior.restore(sample)


def _request(name: str, seed: int, shape: tuple[int, ...], threads: int | None) -> dict[str, Any]:
    seed = whole_number("seed", seed, 1 << 64)
    return {"function": name, "seed": seed, "shape": shape, "threads": thread_count(threads)}


def _buffer(sample: NDArray[np.float64]) -> NDArray[np.uint8]:
    return sample.reshape(-1).view(np.uint8)


class _Prior:
    """The change of units in which the prior is the standard normal, as the child takes it."""

    def __init__(self, mean: NDArray[Any], sigma: NDArray[Any], shape: tuple[int, ...]) -> None:
        for name, array, floor in ("prior_mean", mean, -np.inf), ("prior_sigma", sigma, 0):
            try:
                np.broadcast_to(array, shape)
            except ValueError:
                message = f"{name} has shape {array.shape}, which does not broadcast to {shape}"
                raise Error(message) from None
            if array.size and not (array.min() > floor and array.max() < np.inf):
                raise Error(f"{name} must be finite{' and positive' if floor == 0 else ''}")
        self._mean, self._sigma = mean, sigma

    def standardize(self, mean: NDArray[Any], sigma: NDArray[Any]) -> Iterator[bytes]:
        """Yield pairs of a mean and a standard deviation."""
        runs = in_step([mean, sigma, self._mean, self._sigma], _FLOAT, PIECE_BYTES // 16)
        for means, sigmas, prior_means, prior_sigmas in runs:
            pairs = np.empty((len(means), 2), _FLOAT)
            with np.errstate(all="ignore"):  # the child names any number that is out of range
                np.divide(means - prior_means, prior_sigmas, out=pairs[:, 0])
                np.divide(sigmas, prior_sigmas, out=pairs[:, 1])
            yield pairs.tobytes()

    def restore(self, sample: NDArray[np.float64]) -> NDArray[np.float64]:
        sample *= self._sigma
        sample += self._mean
        return sample
