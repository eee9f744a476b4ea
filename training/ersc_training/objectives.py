"""What training minimises.

An objective is a module that takes a batch of images and the share of the run that is done.
It returns the loss and some figures to show. Its rates are estimates: `ersc eval` counts bytes.
"""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from ersc_export import Side

from .networks import Networks
from .recipe import Recipe

Figures = dict[str, Tensor]

_LN2 = math.log(2)
_WARM_UP = 1 / 3  # without a cheap start, latent dimensions collapse for good
_NEGATIVES = 16


class Autoencoder(nn.Module):
    """beta x squared error + rate in nats. Subclasses say what crosses the channel."""

    beta: Tensor

    def __init__(self, recipe: Recipe, networks: Networks, side: Side) -> None:
        super().__init__()
        self.recipe, self.side = recipe, side
        self.encoder, self.decoder = networks.encoder, networks.decoder
        self.register_buffer("beta", torch.tensor(float(recipe.beta)))

    def channel(self, source: Tensor, progress: float) -> tuple[Tensor, Tensor, Tensor]:
        """Return the received latent, its mean rate in nats, and any further penalty."""
        raise NotImplementedError

    def forward(self, images: Tensor, progress: float) -> tuple[Tensor, Figures]:
        latent, rate, penalty = self.channel(self.side.hide(images), progress)
        error = (self.decoder(latent, self.side.cut(images)) - images).square()
        # The receiver pastes its own region in, so errors there do not count.
        distortion = (error.sum() - self.side.cut(error).sum()) / len(images)
        warmth = min(1.0, progress / _WARM_UP)
        weight = 0.1 + 0.9 * warmth
        if self.recipe.target_bits:
            weight = 1.0
            if self.training:
                self._steer(rate.item() / _LN2, self.recipe.target_bits * (1.3 - 0.3 * warmth))
        loss = distortion + weight * (rate + penalty) / self.beta.item()
        mse = distortion / images[0].numel()
        return loss, {"pixel_mse": mse, "estimated_bits": rate / _LN2, "beta": self.beta}

    def _steer(self, bits: float, target: float) -> None:
        self.beta *= math.exp(0.05 * max(-0.3, 1 - bits / target))


class BetaVae(Autoencoder):
    """The latent is a sample of the encoder's Gaussian, and its rate is the KL divergence."""

    def channel(self, source: Tensor, progress: float) -> tuple[Tensor, Tensor, Tensor]:
        mean, logvar = self.encoder(source)
        variance = logvar.exp()
        divergence = (mean**2 + variance - 1 - logvar).sum(1).mean() / 2
        # log omega, the greatest density ratio. Its spread costs both bits (the layer of the
        # chosen proposal is harder to predict) and search time (the outliers are slow).
        bits = (mean**2 / (1 - variance) - logvar) / (2 * _LN2)
        slices = torch.stack([part.sum(1) for part in bits.split(self.recipe.slices, 1)], 1)
        spread = slices.var(0, correction=0).sum()
        latent = mean + variance.sqrt() * torch.randn_like(mean)
        return latent, divergence, self.recipe.spread_penalty * _LN2 * spread


class RoundedAutoencoder(Autoencoder):
    """The rival: a rounded latent under a learned, factorised entropy model (Balle et al.)."""

    def __init__(self, recipe: Recipe, networks: Networks, side: Side) -> None:
        super().__init__(recipe, networks, side)
        # Each dimension's density is a mixture of logistics: centres, log scales and logits.
        start = torch.stack([torch.linspace(-2, 2, 5), torch.full((5,), -1.0), torch.zeros(5)])
        self.density = nn.Parameter(start.unsqueeze(1).repeat(1, recipe.latent_size, 1))

    def channel(self, source: Tensor, progress: float) -> tuple[Tensor, Tensor, Tensor]:
        value = 2 * self.encoder(source)[0]
        # Noise stands in for rounding while the encoder learns. The last part of the run fits
        # the decoder and the entropy model to the integers that would really be sent.
        exact = progress > 0.85 or not self.training
        value = value.detach().round() if exact else value + torch.rand_like(value) - 0.5
        centre, log_scale, logit = self.density
        upper, lower = (
            torch.sigmoid((value.unsqueeze(2) + edge - centre) / log_scale.exp())
            for edge in (0.5, -0.5)
        )
        mass = ((upper - lower) * logit.softmax(1)).sum(2)
        rate = -(mass + 1e-9).log().sum(1).mean()
        return value / 2, rate, torch.zeros_like(rate)


class Estimators(nn.Module):
    """Fit the contrastive estimator and the Gaussian regressor to a frozen encoder."""

    def __init__(self, networks: Networks, side: Side) -> None:
        super().__init__()
        self.side = side
        self.encoder = networks.encoder.requires_grad_(False)
        self.ratio, self.regressor = networks.ratio, networks.regressor

    def forward(self, images: Tensor, progress: float) -> tuple[Tensor, Figures]:
        mean, logvar = self.encoder(self.side.hide(images))
        side = self.side.cut(images)
        joint = mean + (logvar / 2).exp() * torch.randn_like(mean)
        prior = torch.randn(len(mean), _NEGATIVES, mean.shape[1], device=mean.device)
        log_ratio = self.ratio(torch.cat([joint.unsqueeze(1), prior], 1), side)
        # A classifier of joint against prior samples. With the class odds taken out, its logit
        # is the log ratio.
        logit = log_ratio - math.log(_NEGATIVES)
        contrast = (F.softplus(-logit[:, 0]) + F.softplus(logit[:, 1:]).sum(1)).mean()
        guess, guess_logvar = self.regressor(side)
        surprise = (joint - guess) ** 2 / guess_logvar.exp() + guess_logvar
        gain = (joint**2 - surprise).sum(1).mean() / 2
        figures = {"contrastive_bits": log_ratio[:, 0].mean() / _LN2, "gaussian_bits": gain / _LN2}
        return contrast - gain, figures
