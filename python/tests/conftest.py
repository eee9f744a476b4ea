import gzip
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture(autouse=True)
def command(ersc):
    """The Go command, under a name that leaves `ersc` to the package. Its child is the same."""
    return ersc


@pytest.fixture(scope="session")
def digits():
    file = Path(__file__).parents[2] / "datasets/mnist/t10k-images-idx3-ubyte.gz"
    return np.frombuffer(gzip.decompress(file.read_bytes()), np.uint8, offset=16).reshape(
        -1, 28, 28
    )
