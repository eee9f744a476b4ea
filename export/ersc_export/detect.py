"""Choose between the ways to feed a model, and keep a record of what stays a guess."""

import math
import re
import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import torch
from torch import Tensor

from .examples import Examples
from .geometry import Side
from .modules import parameters_of
from .pictures import Form
from .sigma import guess_rule
from .wiring import Networks, Wiring

# As ratios of errors. They are those of `ersc models import`.
_CLEAR = 1.05  # between the best answer and the next
_SIDE_GAIN = 1.02  # with another image's side information, over with the image's own
_LEAST_ERROR = 0.05  # of the means, over that of the mean image; less counts as this

_LABEL = re.compile(r"label|class|one_?hot|digit|categor")
_SIDE_REMEDY = (
    "if the side information is an image of its own, such as a thumbnail or a noisy copy, pass "
    "those as side=, and if it is a rectangle, pass side=Side(top, left, height, width). "
    "A class label cannot be side information"
)


def _warn(text: str) -> None:
    warnings.warn(f"export_bundle: {text}", stacklevel=2)


@dataclass
class Detection:
    """The choices for one model. Each list of forms has the likeliest first."""

    networks: Networks
    sources: list[Form]
    takes_side: bool
    side_form: Form | None  # of side images, unless it follows the source's
    guesses: list[dict[str, Any]] = field(default_factory=list)

    def guess(self, question: str, option: str, answer: str, others: list[str], why: str) -> None:
        self.guesses.append(
            {"question": question, "answer": answer, "reason": why, "others": others}
        )
        _warn(
            f'{option}="{answer}" is a guess: {why}. It could also be {" or ".join(others)}; '
            f"see what the training code does, and pass {option}= to settle it"
        )

    def wirings(self, examples: Examples) -> list[Wiring]:
        """Return one for each source form that the modules take, the one to use first."""
        ways, errors = [], []
        for source in self.sources:
            side = None
            if self.takes_side and (seen := examples.side) is not None:
                size = (seen.shape[1], seen.shape[2], seen.shape[3])
                side = self.side_form or replace(source, size=size)
            try:
                ways.append(self.networks.wire(examples, source, side))
            except (RuntimeError, ValueError, IndexError) as error:
                errors.append(error)
        if not ways:
            if explained := [failure for failure in errors if isinstance(failure, ValueError)]:
                raise explained[0]
            remedy = _SIDE_REMEDY if self.takes_side else "give them as the encoder takes them"
            raise ValueError(
                f"the model fails on these images ({errors[0]}); {remedy}"
            ) from errors[0]
        best = min(ways, key=lambda way: way.error)
        if not best.error < examples.mean_image_error:
            return ways
        # A nearly linear model reconstructs as well from any range, and only its latents tell.
        filling = min((way for way in ways if way.error < _CLEAR * best.error), key=_misfit)
        return [filling if _misfit(best) > 2 * _misfit(filling) else best, *ways]

    def wiring(self, examples: Examples) -> Wiring:
        best, *others = self.wirings(examples)
        close = [way.source.values for way in others if way.error < _CLEAR * best.error]
        if alternatives := [
            values for values in dict.fromkeys(close) if values != best.source.values
        ]:
            self.guess("pixels", "pixels", best.source.values, alternatives, "the errors are close")
        return best

    def find_region(self, examples: Examples) -> Side:
        """Return the quadrant that the decoder was trained with."""
        for parameter in parameters_of(self.networks.decoder)[:2]:
            if _LABEL.search(parameter.name.lower()):
                raise ValueError(f"{parameter.name} looks like a class label; {_SIDE_REMEDY}")
        height, width = examples.planes.shape[2:]
        usual = Side.bottom_left(height, width)
        corners = [
            usual._replace(top=top, left=left)
            for top in (usual.top, 0)
            for left in (0, width - usual.width)
        ]
        ways = [self.wirings(replace(examples, region=corner))[0] for corner in corners]
        found = [corner for corner, way in zip(corners, ways, strict=True) if _trained_on(way)]
        if len(found) == 1:
            if found[0] != usual:
                _warn(f"the decoder does best with {found[0]}, which is hidden from the encoder")
            return found[0]
        first = ways[0]
        thumbnail = _errors_with(first, first.examples.thumbnails())[0]
        errors = [thumbnail, _errors_with(first, _anothers(first))[0], first.error]
        untrained = min(thumbnail, *(way.error for way in ways)) >= first.examples.mean_image_error
        if untrained or max(errors) < 1.002 * min(errors):
            _warn("nothing shows which rectangle the decoder takes, so it is the bottom-left one")
            return usual
        raise ValueError(f"no one quadrant of the image suits the decoder; {_SIDE_REMEDY}")

    def with_sigma(self, way: Wiring, rule: str | None, scale: float | None) -> Wiring:
        """Return the wiring with its rule for σ: exact, given or guessed."""
        if way.spread:
            return way
        floor = max(way.error, _LEAST_ERROR * way.examples.mean_image_error)

        def noise_cost(latent: Tensor) -> float:
            return way.examples.error(way.reconstruct(latent, way.examples.side)) / floor

        if rule is None and not way.error < way.examples.mean_image_error:  # it has learnt nothing
            rule = "sigma" if way.spread_values.min() > 0 else "logvar"
        if rule is None:
            rule, others = guess_rule(way.mean, way.spread_values, scale or 1, noise_cost)
            if others:
                self.guess("spread-as", "spread", rule, others, "it is the likeliest that fits")
        entry = {"name": rule, "values": rule}
        return replace(way, spread=entry | {"scale": scale} if scale else entry)


def warn_of_side(way: Wiring) -> None:
    """Warn if a trained model seems to have had its side information otherwise."""
    examples = way.examples
    if not way.side or examples.side is None or not way.error < examples.mean_image_error:
        return
    pairs = zip(_errors_with(way, _anothers(way)), _errors_with(way, examples.side), strict=True)
    if all(other < _SIDE_GAIN * own for other, own in pairs):
        _warn("the decoder does as well with another image's side information; check their order")
    if examples.region:
        mean = way.encoder(way.source.from_planes(examples.planes))[0]
        if (ratio := way.error / examples.error(way.reconstruct(mean, examples.side))) > _CLEAR:
            _warn(
                f"the encoder seems to have been trained on whole images, and the error is "
                f"{ratio - 1:.0%} higher with the rectangle hidden from it; if the sender has "
                "whole images, cut out their rectangles and pass those as side="
            )


def _misfit(way: Wiring) -> float:
    """Return the factor by which the means' power, in the dimensions in use, is off the prior's."""
    squares = way.mean.square().mean(0)
    power = squares.square().sum() / squares.sum()
    return torch.maximum(power, 1 / power).item()


def _trained_on(way: Wiring) -> bool:
    """Whether the decoder does clearly worse with another image's rectangle, and no better with
    any other. It may win outside the rectangle, or over all pixels."""
    examples = way.examples
    assert examples.side is not None
    if not way.error < examples.mean_image_error:
        return False
    sides = [examples.thumbnails(), -torch.ones_like(examples.side), *examples.other_regions()]
    own, anothers = _errors_with(way, examples.side), _errors_with(way, _anothers(way))
    alternatives = [_errors_with(way, side) for side in sides]
    return any(
        anothers[k] > _SIDE_GAIN * own[k]
        and all(alternative[k] >= own[k] for alternative in alternatives)
        for k in range(2)
    )


def _anothers(way: Wiring) -> Tensor:
    assert way.examples.side is not None
    return way.examples.side.roll(math.ceil(len(way.mean) / 2), 0)


def _errors_with(way: Wiring, side: Tensor) -> tuple[float, float]:
    planes = way.reconstruct(way.mean, side)
    return way.examples.error(planes), Examples(way.examples.planes).error(planes)
