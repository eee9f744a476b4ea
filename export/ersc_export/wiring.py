"""One way to feed a user's encoder and decoder, found by trying them on real images."""

import math
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor, nn

from .examples import Examples
from .modules import Rewired, given, parameters_of, tensors_in
from .pictures import LAYOUTS, OUTPUT_RANGES, Form
from .sampling import EXACT_SIGMA, exact_encoder, split

_PLAINLY_BETTER = 0.8  # of the error of the usual way


@dataclass(frozen=True)
class Wiring:
    """The modules as ersc calls them, and the forms of what they take and give."""

    examples: Examples  # that it was tried on
    encoder: nn.Module
    decoder: nn.Module
    source: Form
    side: Form | None  # None if the decoder takes no side information
    image: Form
    mean: Tensor
    spread_values: Tensor  # the encoder's other output
    spread: dict[str, Any]  # its entry in the manifest; empty until its rule is known
    error: float = math.inf  # the pixel MSE from the means

    def reconstruct(self, latent: Tensor, side: Tensor | None) -> Tensor:
        """Map latents and planes of side information to planes."""
        fed = self.side.from_planes(side) if self.side and side is not None else None
        return self.image.to_planes(tensors_in(self.decoder(*given(latent, fed)))[0])

    def tensors(self) -> dict[str, dict[str, Any]]:
        """Return the manifest's `tensors`: whatever differs from ersc's own conventions."""
        latent = {"shape": list(self.mean.shape[1:])} if self.mean.ndim > 2 else {}
        unused = {} if self.examples.side is None else {"unused": True}
        entries = {
            "source": self.source.entry(),
            "mean": latent,
            "spread": {} if self.spread == {"name": "logvar", "values": "logvar"} else self.spread,
            "latent": latent,
            "side": self.side.entry() if self.side else unused,
            "image": self.image.entry(),
        }
        return {role: entry for role, entry in entries.items() if entry}


@dataclass(frozen=True)
class Networks:
    """Private copies of a user's modules. A whole VAE is both the encoder and the decoder."""

    encoder: nn.Module
    decoder: nn.Module
    output_range: str | None  # if the user gave it

    def wire(self, examples: Examples, source: Form, side: Form | None) -> Wiring:
        """Take the usual way (mean first, output like input) unless another is far better."""
        fed, seen = source.from_planes(examples.source), examples.side
        fed_side = side.from_planes(seen) if side and seen is not None else None
        exact: nn.Module | None
        if self.encoder is self.decoder:
            exact, decoder = split(self.encoder, fed, fed_side)
        else:
            exact, decoder = exact_encoder(self.encoder, fed), self.decoder
        spread = {"name": EXACT_SIGMA, "values": "sigma"} if exact else {}
        ways = []
        for encoder, mean, values in _orders(exact or self.encoder, fed)[: 1 if exact else 2]:
            for rewired, output in _images(decoder, mean, fed_side, source):
                for form in self._output_forms(output, source):
                    way = Wiring(
                        examples, encoder, rewired, source, side, form, mean, values, spread
                    )
                    ways.append(replace(way, error=examples.error(form.to_planes(output))))
        best = min(ways, key=lambda way: way.error)
        better = best.error < min(_PLAINLY_BETTER * ways[0].error, examples.mean_image_error)
        return best if better else ways[0]

    def _output_forms(self, output: Tensor, source: Form) -> list[Form]:
        """List the forms that a decoder's output may have, the source's own first."""
        ranges = [self.output_range] if self.output_range else [source.values, *OUTPUT_RANGES]
        forms = [
            Form(source.size, output.ndim - 1, layout, values)
            for layout in dict.fromkeys([source.layout, *LAYOUTS])
            for values in dict.fromkeys(ranges)
        ]
        if forms := [form for form in forms if form.shape == output.shape[1:]]:
            return forms
        raise ValueError(
            f"decoder.onnx: image has shape {list(output.shape)}; have the decoder give flat, "
            "channels-first or channels-last images"
        )


def _orders(encoder: nn.Module, source: Tensor) -> list[tuple[nn.Module, Tensor, Tensor]]:
    """Return the encoder with either of its two outputs as the mean, and those outputs."""
    result = encoder(source)
    outputs, again = tensors_in(result), tensors_in(encoder(source))
    steady = [i for i, output in enumerate(outputs) if output.ndim > 1]
    if len(outputs) > 2:  # the others are samples, or losses
        steady = [i for i in steady if torch.equal(outputs[i], again[i])]
    if len(steady) != 2 or outputs[steady[0]].shape != outputs[steady[1]].shape:
        raise ValueError("the encoder must return a Normal, or the pair (mean, logvar) or the like")
    plain = isinstance(result, tuple | list) and len(result) == len(outputs) == 2
    return [
        (encoder if plain and i == 0 else Rewired(encoder, [i, j]), outputs[i], outputs[j])
        for i, j in (steady, steady[::-1])
    ]


def _images(
    decoder: nn.Module, latent: Tensor, side: Tensor | None, source: Form
) -> list[tuple[nn.Module, Tensor]]:
    """Return each output of an image's size, with a module from (latent, side) to it alone."""
    names = [parameter.name for parameter in parameters_of(decoder)]
    swapped = side is not None and ("side" in names[0] or names[1:2] in (["z"], ["latent"]))
    inputs = given(latent, side)
    result = decoder(*(inputs[::-1] if swapped else inputs))
    outputs, plain = tensors_in(result), isinstance(result, Tensor) and not swapped
    images = [
        (decoder if plain else Rewired(decoder, [i], swapped), output)
        for i, output in enumerate(outputs)
        if output.numel() == len(latent) * math.prod(source.size)
    ]
    if not images:
        raise ValueError(
            f"decoder.onnx: image has shape {['B', *outputs[0].shape[1:]]}, not "
            f"{['B', *source.shape]}; have the decoder give whole images"
        )
    return images
