"""Export a linear model with each kind of estimator, and use it through the Go command."""

import json
from pathlib import Path

import pytest
import torch
from torch import nn

from ersc_export import Side, export_bundle
from ersc_training import data

SIZE, SIGMA = 4, 0.2


def linear(inputs, targets):
    """Return the ridge regression of one batch on another."""
    inputs, layer = inputs.flatten(1), nn.Linear(inputs[0].numel(), targets.shape[1])
    centred = inputs - inputs.mean(0)
    gram = centred.T @ centred + 10 * torch.eye(inputs.shape[1])
    layer.weight.data = torch.linalg.solve(gram, centred.T @ targets).T
    layer.bias.data = targets.mean(0) - layer.weight.data @ inputs.mean(0)
    return nn.Sequential(nn.Flatten(), layer).requires_grad_(False)


class Gaussian(nn.Module):
    def __init__(self, net, variance):
        super().__init__()
        self.net, self.logvar = net, torch.as_tensor(variance).log()

    def forward(self, x):
        mean = self.net(x)
        return mean, 0 * mean + self.logvar


class Decoder(nn.Module):
    def __init__(self, net):
        super().__init__()
        self.net = net

    def forward(self, latent, side):
        return self.net(torch.cat([latent, side.flatten(1)], 1)).view(-1, 1, 14, 14)


class Mixture(nn.Module):
    """The regressor as two equal components, with weights that do not add up to 1."""

    def __init__(self, regressor, sign=1, components=2):
        super().__init__()
        self.regressor, self.sign, self.components = regressor, sign, components

    def forward(self, side):
        mean, logvar = (x[:, None].repeat(1, 2, 1) for x in self.regressor(side))
        return 0 * mean[:, : self.components, 0] + 3, self.sign * mean, logvar


@pytest.fixture(scope="module")
def images():
    return torch.from_numpy(data.read(data.mnist_folder())[:2000, :, ::2, ::2] / 127.5 - 1).float()


def linear_model(images, source, side):
    """Return PCA of the source as export_bundle's arguments, and the regressor."""
    rows = source.flatten(1)
    means = torch.linalg.svd(rows - rows.mean(0), full_matrices=False).U[:, :SIZE] * 43
    decoder = Decoder(linear(torch.cat([means, side.flatten(1)], 1), images.flatten(1)))
    guess = linear(side, means)
    regressor = Gaussian(guess, (guess(side) - means).var(0) + SIGMA**2)
    encoder = Gaussian(linear(source, means), SIGMA**2)
    return {"images": images, "encoder": encoder, "decoder": decoder, "spread": "logvar"}, regressor


def test_a_mixture_alone_serves_as_the_contrastive_estimator(ersc, images):
    side = Side.bottom_left(14, 14)
    model, regressor = linear_model(images, side.hide(images), side.cut(images))
    export_bundle("m", **model, regressor=regressor, mixture=Mixture(regressor))
    assert "mixture.onnx prefers" in ersc("models", "check", "m")
    run = ("eval", "m/samples.npy", "--model", "m", "--feedback", "ranked", "--json")
    mixed, single = (json.loads(ersc(*run, "--estimator", name)) for name in ("nce", "gaussian"))
    assert mixed["bits_per_image"] == pytest.approx(single["bits_per_image"], rel=0.005)
    ersc("models", "export", "m", "base", "--for", "receiver")
    assert Path("base/mixture.onnx").exists()

    with pytest.raises(ValueError, match=r"mean has shape \[3, 2, 4\], not \[3, 1, 4\]"):
        export_bundle("bad", **model, mixture=Mixture(regressor, components=1))


def test_side_images_go_through_every_command(ersc, images):
    noise = torch.randn(images.shape, generator=torch.Generator().manual_seed(0))
    sides = ((images + noise / 4).clamp(-1, 1)[..., 1:, :] * 127.5 + 127.5).round() / 127.5 - 1
    model, regressor = linear_model(images, images, sides)
    export_bundle("m", **model, side=sides.numpy(), regressor=regressor)
    manifest = json.loads(Path("m/manifest.json").read_text())
    assert manifest["side_image"] == {"channels": 1, "height": 13, "width": 14}
    assert manifest["format_version"] == 3 and "side" not in manifest
    assert "regressor.onnx prefers" in ersc("models", "check", "m")
    ersc("models", "fit", "m", "-o", "fitted")
    ersc("models", "calibrate", "fitted")
    assert json.loads(Path("fitted/calibration.json").read_text())["savings"][8] > 3

    given = ("models", "check", "fitted", "--images", "m/samples.npy")
    ersc(*given, "--side", "m/side-samples.npy")
    assert "--side" in ersc(*given, code=1)
    assert "14x13" in ersc(*given, "--side", "m/samples.npy", code=1)
    ersc("convert", "m/side-samples.npy", "--limit", 100, "-o", "few.npy")
    assert "100 side images" in ersc(*given, "--side", "few.npy", code=1)
    with pytest.raises(ValueError, match="100 side images"):
        export_bundle("bad", **model, side=sides[:100])
