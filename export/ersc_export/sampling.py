"""Read a VAE's true mean and σ, from the distribution that it returns or from where it samples."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn
from torch.distributions import Distribution, Independent, MultivariateNormal, Normal
from torch.overrides import TorchFunctionMode

from .modules import given, parts_of, tensors_in

EXACT_SIGMA = "ersc.sigma"  # the name by which ersc knows that an output is no guess

_SCALING = {"mul", "multiply", "rmul", "imul"}
_ADDING = {"add", "radd", "iadd", "sub", "rsub", "isub"}
# These are linear in their first argument.
_PASSING = {"div", "truediv", "to", "type", "type_as", "float", "cpu", "detach", "clone"} | {
    *("contiguous", "view", "view_as", "reshape", "flatten", "squeeze", "unsqueeze"),
    *("expand", "expand_as", "neg"),
}


class _Sampling(TorchFunctionMode):
    """Makes Gaussian noise zero, and follows each tensor that would have some, with its σ.

    Such a tensor's value is then its mean. The first that differs from image to image is the
    latent. Tracing cannot look at values, so it finds the latent again by counting these steps.
    """

    def __init__(self, step: int | None = None, latent: Tensor | None = None) -> None:
        super().__init__()
        self.step, self.latent, self.steps = step, latent, 0
        self.noisy: dict[int, tuple[Tensor, Tensor]] = {}  # by id: the tensor, kept alive, and σ
        self.found: list[tuple[int, Tensor, Tensor]] = []  # the step, the mean and σ

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        name, kwargs = getattr(func, "__name__", "").strip("_"), kwargs or {}
        sigma = self._sigma_after(name, func, args, kwargs)
        result = func(*args, **kwargs)
        if name in ("randn", "randn_like", "normal"):
            in_place = func.__name__ == "normal_"
            stated = args[in_place:] if name == "normal" else ()
            moments = {"mean": 0.0, "std": 1.0} | dict(zip(("mean", "std"), stated, strict=False))
            moments |= kwargs
            sigma = torch.ones_like(result) * moments["std"]
            mean = torch.zeros_like(result) + moments["mean"]
            result = result.copy_(mean) if in_place else mean
        if sigma is None or not isinstance(result, Tensor):
            return result
        self.steps += 1
        self.noisy[id(result)] = result, sigma
        if self.steps == self.step or self.step is None and _varies(result):
            del self.noisy[id(result)]
            self.found.append((self.steps, result.clone(), sigma.expand_as(result)))
            if self.latent is not None:
                return result.copy_(self.latent) if args and result is args[0] else self.latent
        return result

    def _sigma_after(
        self, name: str, func: Callable[..., Any], args: Any, kwargs: Any
    ) -> Tensor | None:
        noisy = [i for i, arg in enumerate(args) if id(arg) in self.noisy]
        if len(noisy) != 1:
            return None
        at = noisy[0]
        sigma = self.noisy[id(args[at])][1]
        if name in _SCALING:
            return sigma * args[1 - at]
        if name in _ADDING:
            return sigma * kwargs.get("alpha", 1) if at else sigma
        if name == "addcmul":
            return sigma * args[3 - at] * kwargs.get("value", 1) if at else sigma
        if name in _PASSING and at == 0:
            return func(sigma.clone(), *args[1:], **kwargs)
        return None


def _varies(values: Tensor) -> bool:
    return values.ndim > 1 and not torch.equal(values, values[:1].expand_as(values))


class _Sampler(nn.Module):
    """A module that samples, with the step at which it does, and whether only in training mode."""

    def __init__(self, module: nn.Module, side: Tensor | None, training: bool) -> None:
        super().__init__()
        self.module, self.samples_in_training = module, training
        self.side_shape = None if side is None else side.shape[1:]
        self.step: int | None = None

    def run(
        self, source: Tensor, side: Tensor | None = None, latent: Tensor | None = None
    ) -> tuple[Any, _Sampling]:
        if side is None and self.side_shape is not None:
            side = source.new_zeros(source.shape[0], *self.side_shape)
        for module in self.module.modules():  # PyTorch's own layers stay in eval mode
            if not type(module).__module__.startswith("torch."):
                module.training = self.samples_in_training
        with _Sampling(self.step, latent) as sampling:
            return self.module(*given(source, side)), sampling


class _Encoder(nn.Module):
    def __init__(self, sampler: _Sampler) -> None:
        super().__init__()
        self.sampler = sampler

    def forward(self, source: Tensor) -> tuple[Tensor, Tensor]:
        _, mean, sigma = self.sampler.run(source)[1].found[0]
        return mean, sigma


class _Decoder(nn.Module):
    """The whole VAE on a blank image, with its latent replaced. Export drops the unused encoder."""

    def __init__(self, sampler: _Sampler, source: Tensor) -> None:
        super().__init__()
        self.sampler, self.shape = sampler, source.shape[1:]

    def forward(self, latent: Tensor, side: Tensor | None = None) -> list[Tensor]:
        blank = latent.new_zeros(latent.shape[0], *self.shape)
        return tensors_in(self.sampler.run(blank, side, latent.clone())[0])


class _DistributionEncoder(nn.Module):
    def __init__(self, module: nn.Module) -> None:
        super().__init__()
        self.module = module

    def forward(self, source: Tensor) -> tuple[Tensor, Tensor]:
        posterior = _distribution_in(self.module(source))
        assert posterior is not None
        if isinstance(posterior, MultivariateNormal):
            return posterior.mean, posterior.scale_tril.diagonal(dim1=-2, dim2=-1)
        return posterior.mean, posterior.stddev


def _distribution_in(result: Any) -> Distribution | None:
    found = next((part for part in parts_of(result) if isinstance(part, Distribution)), None)
    while isinstance(found, Independent):
        found = found.base_dist
    return found


def exact_encoder(encoder: nn.Module, source: Tensor) -> nn.Module | None:
    """Return an encoder to the true mean and σ, if this one returns a distribution or a sample."""
    sampler = _Sampler(encoder, None, training=False)
    result, sampling = sampler.run(source)
    if (posterior := _distribution_in(result)) is not None:
        diagonal = isinstance(posterior, MultivariateNormal)
        diagonal = diagonal and not posterior.scale_tril.tril(-1).any()  # type: ignore[attr-defined]
        if not (diagonal or isinstance(posterior, Normal)):
            raise ValueError(
                f"the encoder returns {posterior}; ersc codes only a diagonal Gaussian"
            )
        return _DistributionEncoder(encoder)
    if len(sampling.found) != 1:
        return None
    sampler.step, mean, _ = sampling.found[0]
    is_returned = any(torch.equal(mean, output) for output in tensors_in(result))
    return _Encoder(sampler) if is_returned else None


def split(vae: nn.Module, source: Tensor, side: Tensor | None) -> tuple[nn.Module, nn.Module]:
    """Return a whole VAE's encoder to the true mean and σ, and its decoder."""
    for training in (False, True):
        sampler = _Sampler(vae, side, training)
        result, sampling = sampler.run(source, side)
        if sampling.found:
            break
    if len(sampling.found) != 1:
        raise ValueError(
            f"the VAE samples a mean plus σ times Gaussian noise in {len(sampling.found)} places, "
            "and ersc needs one; pass its halves as encoder= and decoder="
        )
    sampler.step, mean, _ = sampling.found[0]
    encoder, decoder = _Encoder(sampler), _Decoder(sampler, source)
    if not torch.allclose(encoder(source)[0], mean, atol=1e-5):
        raise ValueError(
            "the VAE's latent depends on more than the image, which is all that the sender has; "
            "use a model whose encoder takes no side information or label, and no dropout"
        )
    pairs = zip(decoder(mean, side), tensors_in(result), strict=True)
    if not any(a.numel() == source.numel() and torch.allclose(a, b, atol=1e-5) for a, b in pairs):
        raise ValueError(
            "the VAE returns no image that is made from its latent alone; the receiver lacks the "
            "source, so use a model without skip connections"
        )
    return encoder, decoder
