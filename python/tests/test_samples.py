import math
import re
import tracemalloc

import numpy as np
import pytest

import ersc


def distance_from_normal(values):
    """The Kolmogorov-Smirnov statistic times √n, which passes 1.95 once in a thousand times."""
    shares = np.array([math.erfc(-x / math.sqrt(2)) / 2 for x in np.sort(values, axis=None)])
    steps = np.arange(len(shares) + 1) / len(shares)
    return max((steps[1:] - shares).max(), (shares - steps[:-1]).max()) * math.sqrt(len(shares))


def test_arrays_broadcast_and_the_sample_is_exact():
    random = np.random.default_rng(1)
    prior = {
        "prior_mean": np.array([[-50], [0], [1e4]]),
        "prior_sigma": np.float32([[2], [1], [9]]),
    }
    mean = prior["prior_mean"] + random.normal(size=(2, 3, 5000))
    sigma = np.geomspace(1e-5, 3, 5000)
    data, sample = ersc.encode_sample(np.asfortranarray(mean), sigma, seed=7, **prior)
    assert sample.dtype == np.float64 and isinstance(data, bytes)
    assert np.array_equal(ersc.decode_sample(data, (2, 3, 5000), seed=7, **prior), sample)
    noise = (sample - mean) / sigma
    assert distance_from_normal(noise) < 1.95 < distance_from_normal(noise * 1.05)


@pytest.mark.parametrize("shape", [(), (1,), (0,), (4, 0), (3, 5), (2**17 + 1,)])
def test_any_shape_comes_back(shape):
    data, sample = ersc.encode_sample(np.full(shape, 0.5), 0.01, seed=2**64 - 1)
    decoded = ersc.decode_sample(bytearray(data), shape, seed=2**64 - 1)
    assert sample.shape == decoded.shape == shape and np.array_equal(decoded, sample)
    assert np.all(abs(sample - 0.5) < 0.06)


def test_columns_of_unlike_widths_cost_little_over_their_divergence():
    sigma = np.geomspace(0.02, 0.99, 7)
    mean = np.random.default_rng(2).normal(size=(18_725, 7)) * np.sqrt(1 - sigma**2)
    data, sample = ersc.encode_sample(mean, sigma, seed=1)  # in two chunks, which cut a row
    assert np.array_equal(ersc.decode_sample(data, mean.shape, seed=1), sample)
    divergence = (mean**2 + sigma**2 - 1) / 2 / math.log(2) - np.log2(sigma)
    assert 8 * len(data) / mean.size - divergence.mean() < 0.09


def test_no_mistake_gives_other_numbers():
    data, _ = ersc.encode_sample(np.zeros((2, 3)), 0.1, seed=1)
    for wrong, shape, seed in [
        (data, (2, 3), 2),
        (data, (3, 2), 1),
        (data, 6, 1),
        (data, (10**6, 10**6), 1),
        (data[:-1], (2, 3), 1),
        (data + b"\0", (2, 3), 1),
        (b"", (2, 3), 1),
    ]:
        with pytest.raises(ersc.Error, match="cut or damaged, or .* another seed or shape"):
            ersc.decode_sample(wrong, shape, seed=seed)


def test_errors_name_the_argument():
    late = np.r_[np.zeros(200_000), np.nan]
    for text, arguments in {
        "index 200000, mean is NaN": {"mean": late},
        "index 1, sigma is 0 ": {"sigma": [1, 0]},
        "sigma is -1 ": {"sigma": -1},
        "prior_sigma must be finite and positive": {"sigma": -1, "prior_sigma": -1},
        "prior_mean must be finite": {"prior_mean": [0, np.inf]},
        "mean has (2,), sigma has (3,)": {"mean": [0, 0], "sigma": [1, 1, 1]},
        "seed is 18446744073709551616": {"seed": 2**64},
    }.items():
        with pytest.raises(ersc.Error, match=re.escape(text)):
            ersc.encode_sample(**{"mean": 0, "sigma": 1, "seed": 0} | arguments)
    with pytest.raises(TypeError, match="seed"):
        ersc.encode_sample(0, 1)
    with pytest.raises(TypeError, match="seed is None"):
        ersc.encode_sample(0, 1, seed=None)
    with pytest.raises(TypeError, match="mean is complex"):
        ersc.encode_sample(1j, 1, seed=0)


def test_python_copies_no_whole_array():
    mean = np.broadcast_to(np.float32(0.5), 1_500_000)
    tracemalloc.start()
    data, sample = ersc.encode_sample(mean, 0.9, seed=1, prior_sigma=np.float32(2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.75 * sample.nbytes
