"""Adapt a user's modules and methods to what an exported graph needs: tensors in, tensors out."""

import copy
import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from torch import Tensor, nn
from torch.distributions import Distribution

Network = nn.Module | Callable[..., Any]  # a module, or a method of one


class Method(nn.Module):
    """A method of a module, such as `vae.encode`, as a module of its own."""

    def __init__(self, owner: nn.Module, name: str) -> None:
        super().__init__()
        self.owner, self.name = owner, name

    def forward(self, first: Tensor, second: Tensor | None = None) -> Any:
        return getattr(self.owner, self.name)(*given(first, second))


class Rewired(nn.Module):
    """A module with its inputs in another order, and only some of its outputs."""

    def __init__(self, module: nn.Module, outputs: list[int], swapped: bool = False) -> None:
        super().__init__()
        self.module, self.outputs, self.swapped = module, outputs, swapped

    def forward(self, first: Tensor, second: Tensor | None = None) -> tuple[Tensor, ...]:
        inputs = given(first, second)
        result = tensors_in(self.module(*(inputs[::-1] if self.swapped else inputs)))
        return tuple(result[i] for i in self.outputs)


def given(*inputs: Tensor | None) -> list[Tensor]:
    return [tensor for tensor in inputs if tensor is not None]


def private_copy(network: Network) -> nn.Module:
    """Return a copy in eval mode, as a pass in training mode would move batch-norm statistics."""
    if not isinstance(network, nn.Module):
        owner = getattr(network, "__self__", None)
        if not isinstance(owner, nn.Module):
            raise ValueError(f"{network!r} is neither a module nor a method of one; wrap it in one")
        network = Method(owner, network.__name__)
    # A module may keep its last KL divergence, which cannot be copied while it has a gradient.
    kept = [value for module in network.modules() for value in vars(module).values()]
    detached = {id(t): t.detach().clone() for t in kept if isinstance(t, Tensor) and not t.is_leaf}
    return copy.deepcopy(network, detached).cpu().eval()


def parameters_of(module: nn.Module) -> list[inspect.Parameter]:
    """Return what a module takes, looking through a wrapper that passes everything on."""
    function = getattr(module.owner, module.name) if isinstance(module, Method) else module.forward
    parameters = list(inspect.signature(function).parameters.values())
    inner = list(module.children())
    if len(inner) == 1 and any(p.kind is p.VAR_POSITIONAL for p in parameters[:2]):
        return parameters_of(inner[0])
    return parameters


def takes_side(module: nn.Module) -> bool:
    """Whether a decoder or a VAE has a second argument that is meant for the side information."""
    parameters = parameters_of(module)
    return any(p.kind is p.VAR_POSITIONAL for p in parameters[:2]) or any(
        p.kind in (p.POSITIONAL_ONLY, p.POSITIONAL_OR_KEYWORD) and p.default in (p.empty, None)
        for p in parameters[1:2]
    )


def parts_of(result: Any) -> list[Any]:
    """Return all that a module returned, out of any tuples, mappings and dataclasses."""
    if isinstance(result, Mapping):
        result = list(result.values())
    elif dataclasses.is_dataclass(result):
        result = [getattr(result, field.name) for field in dataclasses.fields(result)]
    if isinstance(result, list | tuple):
        return [part for item in result for part in parts_of(item)]
    return [result]


def tensors_in(result: Any) -> list[Tensor]:
    """Return the tensors that a module returned. A distribution stands for its mean."""
    parts = [part.mean if isinstance(part, Distribution) else part for part in parts_of(result)]
    return [part for part in parts if isinstance(part, Tensor)]


@contextmanager
def unvalidated() -> Iterator[None]:
    """A distribution's check of its arguments branches on their values, which cannot be traced."""
    before = Distribution._validate_args
    Distribution.set_default_validate_args(False)
    try:
        yield
    finally:
        Distribution.set_default_validate_args(before)
