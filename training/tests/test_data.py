import gzip

import numpy as np
import pytest
import torch

from ersc_training import data
from ersc_training.recipe import Recipe

PIXELS = np.random.RandomState(0).randint(0, 256, (6, 1, 4, 4), np.uint8)


def test_mnist_is_split_apart_from_the_test_set():
    loaded = data.load(Recipe("x"))
    assert (len(loaded.train), len(loaded.validation), loaded.train.shape) == (
        55000,
        5000,
        (1, 28, 28),
    )
    assert tuple(loaded.train.side) == (14, 0, 14, 14)
    assert (loaded.train.images.min(), loaded.train.images.max()) == (-1, 1)
    assert torch.equal(data.load(Recipe("x", seed=9)).validation.images, loaded.validation.images)


@pytest.mark.parametrize(
    "array",
    [PIXELS, PIXELS[:, 0], PIXELS.reshape(6, 16) / 255, PIXELS.transpose(0, 2, 3, 1).astype(int)],
)
def test_npy_forms(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    assert np.array_equal(data.read(tmp_path / "a.npy"), PIXELS)


def test_what_go_writes(ersc, tmp_path):
    colour = np.random.RandomState(0).randint(0, 256, (5, 6, 7, 3), np.uint8)
    np.savez_compressed("a.npz", x=np.asfortranarray(colour / 255), y=np.arange(5))
    for name in ("b.idx.gz", "b.npy"):
        ersc("convert", "a.npz", "-o", name)
        assert np.array_equal(data.read(tmp_path / name), colour.transpose(0, 3, 1, 2))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\0\0\x08\x01\0\0\0\x20" + bytes(32), "labels"),
        (b"\0\0\x08\x03\0\0\0\x02\0\0\0\x04\0\0\0\x04" + bytes(31), "get it again"),
        (gzip.compress(bytes(100), mtime=0)[:-4], "cut short"),
        (b"<html>", "not an IDX"),
    ],
)
def test_wrong_files(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(ValueError, match=message):
        data.read(tmp_path / "a")


def test_the_papers_augmentation_flips_half_and_keeps_the_background():
    torch.manual_seed(0)
    images = -torch.ones(400, 1, 28, 28)
    images[..., 10:18, 4:8] = 1
    moved = data.augment(images, "paper")
    on_the_right = moved[..., 14:].amax((1, 2, 3)) > 0
    assert 160 < on_the_right.sum() < 240
    assert moved[..., 0, :].max() == -1 and not torch.equal(moved[~on_the_right][0], images[0])


def test_mirroring_flips_half_and_changes_nothing_else():
    images = torch.rand(400, 3, 4, 4, generator=torch.manual_seed(0))
    moved = data.augment(images, "mirror")
    same, flipped = ((moved == kind).flatten(1).all(1) for kind in (images, images.flip(3)))
    assert (same ^ flipped).all() and 160 < flipped.sum() < 240


def test_side_images_stay_with_their_images(tmp_path):
    images = np.arange(100, dtype=np.uint8).repeat(16).reshape(100, 4, 4)
    np.save(tmp_path / "a.npy", images)
    np.save(tmp_path / "b.npy", images[:, :2, :3])
    files = {"data": str(tmp_path / "a.npy"), "side_data": str(tmp_path / "b.npy")}
    loaded = data.load(Recipe("x", **files, augment="none", limit=80, validation=0))
    assert (len(loaded.train), len(loaded.validation)) == (72, 8)
    for part in (loaded.train, loaded.validation, loaded.train[torch.tensor([5, 1])]):
        assert torch.equal(part.source, part.images)
        assert torch.equal(part.side_information, part.images[..., :2, :3])
        assert part.distortion(part.images + 1) == pytest.approx(16)
