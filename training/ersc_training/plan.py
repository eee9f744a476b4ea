"""Say what a run will do and how long it will take, and then do it."""

import sys
from collections.abc import Sequence

from .data import Data
from .loop import Stage, epoch_seconds, fit


def carry_out(stages: Sequence[Stage], data: Data, device: str) -> None:
    """Print the plan, and train the stages in turn. A wrong checkpoint stops it before both."""
    left = [stage.epochs_left(stage.checkpoint.losses()) for stage in stages]
    seconds = [
        epochs and epochs * epoch_seconds(stage, data, device)
        for stage, epochs in zip(stages, left, strict=True)
    ]
    print(*_lines(stages, left, seconds, data), sep="\n", file=sys.stderr)
    for stage in stages:
        fit(stage, data, device)


def _lines(stages: Sequence[Stage], left: list[int], seconds: list[float], data: Data) -> list[str]:
    own = stages[-1].recipe.name
    width = max(len(stage.name) for stage in stages)
    lines = [f"plan: {len(data.train):,} training images, and {len(data.validation):,} held out"]
    for stage, epochs, time in zip(stages, left, seconds, strict=True):
        work = f"{_epochs(stage, epochs)}, {_duration(time)}" if epochs else "done"
        lines.append(f"  {stage.name:{width}}  {work}")
    if any(left):
        lines.append(f"  {'in all':{width}}  {_duration(sum(seconds))}")
    if any(epochs and stage.recipe.name != own for stage, epochs in zip(stages, left, strict=True)):
        lines.append(
            f"{own} trains its parent first, and --set epochs does not shorten that. "
            "To start from a trained bundle instead, pass --from, as in --from mnist-10."
        )
    return lines


def _epochs(stage: Stage, left: int) -> str:
    most = "at most " if stage.patience else ""
    more = " more" if left < stage.recipe.epochs else ""
    return f"{most}{left}{more} {'epoch' if left == 1 else 'epochs'}"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"about {max(seconds, 1):.0f} s"
    if seconds < 6000:
        return f"about {seconds / 60:.0f} min"
    return f"about {seconds / 3600:.1f} h"
