"""The Python that ersc prints for a file it does not read must make one that it reads."""

import gzip
import json
import pickle
import re
from pathlib import Path

import h5py
import numpy
import pyarrow.csv
import pyarrow.parquet
import pytest
import scipy.io
import torch

HELD_OUT = Path(__file__).parents[1] / "datasets/mnist/held-out-images-idx3-ubyte.gz"
DIGITS = numpy.frombuffer(gzip.decompress(HELD_OUT.read_bytes()), "u1", 5 * 784, 16)
DIGITS = DIGITS.reshape(5, 28, 28)
ROWS = DIGITS.reshape(5, 784)


def parquet(path, **columns):
    pyarrow.parquet.write_table(pyarrow.table({**columns, "label": list("abcde")}), path)


def hdf5(path, images, title=b""):
    with h5py.File(path, "w", userblock_size=512 if title else 0) as file:
        file["x"] = images
    with open(path, "r+b") as file:
        file.write(title)


FOREIGN = {
    "a list column": lambda p: parquet(p, image=ROWS.tolist()),
    "nested lists": lambda p: parquet(p, image=DIGITS.tolist()),
    "raw bytes": lambda p: parquet(p, image=[bytes(row) for row in ROWS]),
    "a column per pixel": lambda p: parquet(p, **{f"pixel{i}": c for i, c in enumerate(ROWS.T)}),
    "PyTorch": lambda p: torch.save({"x": torch.tensor(DIGITS)}, p),
    "pickle": lambda p: p.write_bytes(pickle.dumps({"x": DIGITS})),
    "JSON": lambda p: p.write_text(json.dumps({"x": ROWS.tolist()})),
    "HDF5": lambda p: hdf5(p, DIGITS),
    "MATLAB": lambda p: scipy.io.savemat(p, {"x": numpy.moveaxis(DIGITS, 0, -1)}),
    "MATLAB 7.3": lambda p: hdf5(p, numpy.moveaxis(DIGITS, 0, -1).T, b"MATLAB 7.3 MAT-file"),
}


@pytest.mark.parametrize("form", FOREIGN)
def test_the_python_for_a_foreign_file_works(ersc, form):
    path = Path("set.bin")
    FOREIGN[form](path)
    refusal = ersc("convert", path, "-o", "out.npy", code=1)
    line = re.search(r"run (\w+\..*\))", refusal)[1]
    exec(line, {**globals(), "path": str(path), "KEY": "x", "NAME": "x"})
    ersc("convert", re.search(r"images\.\w+", line)[0], "-o", "out.npy")
    assert numpy.array_equal(numpy.load("out.npy"), DIGITS)


def objects(images):
    array = numpy.empty(len(images), object)
    array[:] = list(images)
    return array


OPAQUE = numpy.full_like(DIGITS, 255)
TALL = DIGITS[:, :, 2:26]
ARRAYS = [
    ("x[..., :-1]", numpy.stack([DIGITS, OPAQUE], -1), DIGITS),
    ("x[..., -1]", numpy.stack([0 * DIGITS[0]] * 3 + [DIGITS[0]], -1), DIGITS[:1]),
    ("numpy.moveaxis(x, -1, 0)", numpy.moveaxis(DIGITS[:4], 0, -1), DIGITS[:4]),
    ("numpy.moveaxis(x, -1, 0)", numpy.moveaxis(TALL[..., None], 0, -1), TALL),
    ("x[None]", DIGITS[0, 10:15, :], DIGITS[:1, 10:15, :]),
    ("numpy.stack(x)", objects(DIGITS), DIGITS),
]


@pytest.mark.parametrize(("remedy", "x", "want"), ARRAYS)
def test_the_python_for_an_array_works(ersc, remedy, x, want):
    numpy.save("x.npy", x)
    assert remedy in ersc("convert", "x.npy", "-o", "out.npy", code=1)
    numpy.save("x.npy", eval(remedy))
    ersc("convert", "x.npy", "-o", "out.npy")
    assert numpy.array_equal(numpy.load("out.npy"), want)
