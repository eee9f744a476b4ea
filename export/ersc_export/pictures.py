"""The forms in which a module may hold images, as a manifest's `tensors` name them."""

import math
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

Size = tuple[int, int, int]  # channels, height and width

# Each range as its channels' means and standard deviations, for pixels in 0..1.
_PLAIN = {
    "0..1": "0/1",
    "-1..1": "0.5/0.5",
    "0..255": f"0/{1 / 255}",
    "standardised": "0.1307/0.3081",
}
_NORMALISATIONS = {
    "imagenet": "0.485,0.456,0.406/0.229,0.224,0.225",
    "cifar-10": "0.4914,0.4822,0.4465/0.247,0.2435,0.2616",
    "cifar-10-narrow": "0.4914,0.4822,0.4465/0.2023,0.1994,0.201",
    "cifar-100": "0.5071,0.4865,0.4409/0.2673,0.2564,0.2762",
}
RANGES = tuple(_PLAIN)
OUTPUT_RANGES = (*RANGES, "logits")
LAYOUTS = ("channels-first", "channels-last")

Range = str | tuple[Any, Any]  # a name, or the means and the standard deviations


def range_name(values: Range | None, channels: int) -> str | None:
    """Return a range as a manifest has it, after checking it."""
    if values is not None and not isinstance(values, str):
        lists = (torch.as_tensor(numbers).flatten().tolist() for numbers in values)
        values = "/".join(",".join(f"{number:.6g}" for number in numbers) for numbers in lists)
    if values is not None and values != "logits":
        _scale(values, channels)
    return values


def _scale(values: str, channels: int) -> tuple[Tensor, Tensor]:
    """Return the value of mid-grey, and of white less that, for each channel of some planes."""
    try:
        halves = (_PLAIN | _NORMALISATIONS).get(values, values).split("/")
        rows = [[float(number) for number in half.split(",")] for half in halves]
        mean, deviation = torch.tensor(rows, dtype=torch.float64)[..., None, None]
        if len(mean) in (1, channels) and deviation.min() > 0:
            return ((0.5 - mean) / deviation).float(), (0.5 / deviation).float()
    except ValueError:
        pass
    raise ValueError(
        f"{values!r} is no range for images of {channels} channels; give one of "
        f"{(*RANGES, *_NORMALISATIONS)}, or (means, deviations)"
    )


@dataclass(frozen=True)
class Form:
    """How images of some size lie in a tensor. ersc's own is planes [B, C, H, W] in [-1, 1]."""

    size: Size
    axes: int = 3  # besides the batch: 1 for flat images, and 2 for grey rows
    layout: str = "channels-first"
    values: str = "-1..1"

    @classmethod
    def of(
        cls,
        images: Tensor,
        size: Size | None,
        layout: str | None,
        values: Range | None,
        likely: str | None = None,
    ) -> "Form":
        """Work out the form of real images, but for what is given."""
        shape = tuple(images.shape[1:])
        if layout is None:
            last = len(shape) == 3 and shape[0] not in (1, 3) and shape[2] in (1, 3)
            layout = LAYOUTS[last]
        form = cls(size or _size(shape, layout), len(shape), layout)
        if layout not in LAYOUTS or values == "logits":
            raise ValueError(f"give a layout of {LAYOUTS}, and pixels of {RANGES}")
        if form.size[0] not in (1, 3) or form.shape != shape:
            raise ValueError(
                f"images of shape {list(images.shape)} are not N grey or RGB images; "
                "if they are flat, pass size=(channels, height, width)"
            )
        return replace(
            form, values=range_name(values, form.size[0]) or _range(form.to_planes(images), likely)
        )

    def variants(self, layout: str | None, values: str | None) -> list["Form"]:
        """List the forms in which a model may take these images, but for what is given."""
        ranges = [self.values, *RANGES, *(_NORMALISATIONS if self.size[0] == 3 else ())]
        forms = [
            Form(self.size, axes, order, choice)
            for choice in ([values] if values else ranges)
            for axes in (self.axes, 3, 2, 1)
            for order in ([layout] if layout else [self.layout, *LAYOUTS])
        ]
        return [form for form in dict.fromkeys(forms) if len(form.shape) == form.axes]

    @classmethod
    def stated(cls, size: Size, entry: dict[str, Any]) -> "Form":
        """Return the form that an entry of a manifest's `tensors` states."""
        given = {key: entry[key] for key in ("layout", "values") if key in entry}
        return cls(size, len(entry.get("shape", size)), **given)

    @property
    def shape(self) -> tuple[int, ...]:
        channels, height, width = self.size
        if self.axes == 1:
            return (channels * height * width,)
        if self.axes == 2 and channels == 1:
            return (height, width)
        return self.size if self.layout == LAYOUTS[0] else (height, width, channels)

    def entry(self) -> dict[str, Any]:
        """Return what a manifest must say of it: nothing, if it is ersc's own."""
        if self == Form(self.size):
            return {}
        return {"shape": list(self.shape), "layout": self.layout, "values": self.values}

    def from_planes(self, planes: Tensor) -> Tensor:
        grey, reach = _scale(self.values, self.size[0])
        planes = grey + reach * planes
        if self.layout == LAYOUTS[1]:
            planes = planes.permute(0, 2, 3, 1)
        return planes.reshape(-1, *self.shape).contiguous()

    def to_planes(self, pictures: Tensor) -> Tensor:
        pictures = pictures.reshape(-1, *replace(self, axes=3).shape)
        if self.layout == LAYOUTS[1]:
            pictures = pictures.permute(0, 3, 1, 2)
        if self.values == "logits":
            return torch.tanh(pictures / 2)
        grey, reach = _scale(self.values, self.size[0])
        return (pictures - grey) / reach


def _size(shape: tuple[int, ...], layout: str) -> Size:
    match shape:
        case (first, second, third):
            return (first, second, third) if layout == LAYOUTS[0] else (third, first, second)
        case (height, width):
            return (1, height, width)
    count = math.prod(shape)
    channels = 1 if math.isqrt(count) ** 2 == count else 3
    edge = math.isqrt(count // channels)
    return (channels, edge, edge)


def _range(planes: Tensor, likely: str | None) -> str:
    """Return the first range in which the planes are 8-bit levels, or else a plain one."""
    channels = planes.shape[1]
    low, high = planes.amin((0, 2, 3)), planes.amax((0, 2, 3))
    usual = [*RANGES, *(_NORMALISATIONS if channels == 3 else ())]
    # Images that have black and white in each channel show their own normalisation.
    own = [range_name((-low / (high - low), 1 / (high - low)), channels)] if all(high > low) else []
    fitting = []
    for values in filter(None, [likely, *usual, *own]):
        grey, reach = _scale(values, channels)
        ends = (torch.stack([low, high])[..., None, None] - grey) / reach
        levels = ((planes[:256] - grey) / reach + 1) * 127.5
        if ends.abs().max() < 1.0002:
            fitting.append(values)
            if (levels - levels.round()).abs().max() < 0.02:
                return values
    if fitting and fitting[0] in (likely, *RANGES):
        return fitting[0]
    raise ValueError(
        f"the images run from {low.min():.3g} to {high.max():.3g}; give them in [-1, 1], [0, 1] or "
        "0..255, or state their normalisation with pixels=(means, deviations)"
    )
