"""Arguments that several functions take, checked and made ready for the child."""

import operator
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._child import PIECE_BYTES, Error


def as_array(name: str, value: Any) -> NDArray[Any]:
    """Return real numbers as an array, without a copy where NumPy needs none."""
    if hasattr(value, "detach"):  # a tensor, which may have a gradient or a type that NumPy lacks
        value = value.detach()
        if "bfloat" in str(value.dtype):
            value = value.float()
    try:
        array = np.asarray(value)
    except ValueError as cause:
        raise Error(f"{name} is not one array; give its parts one shape ({cause})") from None
    if array.dtype.kind not in "biuf":
        what = type(value).__name__ if array.ndim == 0 else f"an array of {array.dtype}"
        raise TypeError(f"{name} is {what}; give an array of real numbers")
    return array


def as_bytes(data: Any) -> memoryview:
    try:
        return memoryview(data).cast("B")
    except TypeError:
        raise TypeError(f"data is {type(data).__name__}; give bytes") from None


def whole_number(name: str, value: Any, limit: int) -> int:
    """Return an integer from 0 up to, but not including, the limit."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} is {value!r}; give a whole number") from None
    if not 0 <= number < limit:
        raise Error(f"{name} is {number}; give a whole number from 0 to {limit - 1}")
    return number


def thread_count(threads: int | None) -> int:
    return whole_number("threads", threads or 0, 1025)


def pieces_of(data: memoryview) -> Iterator[bytes]:
    for first in range(0, len(data), PIECE_BYTES):
        yield bytes(data[first : first + PIECE_BYTES])


def in_step(arrays: list[NDArray[Any]], dtype: np.dtype[Any], size: int) -> Any:
    """Iterate over runs of the broadcast arrays in C order, with at most size numbers in each."""
    return np.nditer(
        arrays,
        flags=["external_loop", "buffered", "zerosize_ok"],
        op_dtypes=[dtype] * len(arrays),
        order="C",
        casting="same_kind",
        buffersize=size,
    )
