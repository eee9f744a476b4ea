from pathlib import Path

import pytest
import torch
from onnxruntime import InferenceSession
from torch.distributions import Normal

from ersc_export import Side
from ersc_training import data

EMBEDDED = sorted((Path(__file__).parents[2] / "models/bundles").iterdir())


@pytest.fixture(scope="module")
def sides():
    return Side.bottom_left(28, 28).cut(data.mnist_test()[:50]).contiguous()


def disagreement(mixture_of, ratio_of, sides):
    """The greatest gap in nats between a mixture.onnx's log ratio and a ratio.onnx's."""
    mixture = InferenceSession(Path(mixture_of, "mixture.onnx"))
    outputs = mixture.run(["log_weight", "mean", "logvar"], {"side": sides.numpy()})
    log_weight, mean, logvar = (torch.tensor(output).unsqueeze(1) for output in outputs)
    latent = torch.randn(len(sides), 20, mean.shape[3], generator=torch.manual_seed(0))
    components = Normal(mean, (logvar / 2).exp()).log_prob(latent.unsqueeze(2)).sum(3)
    got = (log_weight + components).logsumexp(2) - Normal(0, 1).log_prob(latent).sum(2)
    ratio = InferenceSession(Path(ratio_of, "ratio.onnx"))
    [want] = ratio.run(None, {"latent": latent.numpy(), "side": sides.numpy()})
    return (got - torch.tensor(want)).abs().max()


@pytest.mark.parametrize("folder", EMBEDDED, ids=lambda folder: folder.name)
def test_an_embedded_mixture_gives_the_log_ratio_of_its_estimator(folder, sides):
    assert disagreement(folder, folder, sides) < 1e-3


def test_another_bundles_mixture_does_not(sides):
    parent = EMBEDDED[0].parent
    assert disagreement(parent / "mnist-wz-9", parent / "mnist-wz-11", sides) > 0.1
