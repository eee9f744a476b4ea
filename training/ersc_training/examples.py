"""Images together with their side information, which is a region of each or an image of its own."""

from dataclasses import dataclass, replace

from torch import Tensor

from ersc_export import Side

Shape = tuple[int, int, int]  # channels, height and width


@dataclass(frozen=True)
class Examples:
    """Images [N, C, H, W] in [-1, 1], and the receiver's rectangle or its N side images."""

    images: Tensor
    side: Side | Tensor

    def __len__(self) -> int:
        return len(self.images)

    def __getitem__(self, rows: slice | Tensor) -> "Examples":
        side = self.side if isinstance(self.side, Side) else self.side[rows]
        return Examples(self.images[rows], side)

    def to(self, device: str) -> "Examples":
        side = self.side if isinstance(self.side, Side) else self.side.to(device)
        return replace(self, images=self.images.to(device), side=side)

    @property
    def region(self) -> Side | None:
        return self.side if isinstance(self.side, Side) else None

    @property
    def source(self) -> Tensor:
        """What the sender sees."""
        return self.side.hide(self.images) if isinstance(self.side, Side) else self.images

    @property
    def side_information(self) -> Tensor:
        """What the receiver has."""
        return self.side.cut(self.images) if isinstance(self.side, Side) else self.side

    @property
    def shape(self) -> Shape:
        return _shape(self.images)

    @property
    def side_shape(self) -> Shape:
        return _shape(self.side_information)

    def distortion(self, reconstructions: Tensor) -> Tensor:
        """Return the summed squared error per image. A region is pasted in, and so has none."""
        error = (reconstructions - self.images).square()
        pasted = self.region.cut(error).sum() if self.region else 0
        return (error.sum() - pasted) / len(self)


def _shape(images: Tensor) -> Shape:
    _, channels, height, width = images.shape
    return channels, height, width


def describe(shape: Shape) -> str:
    """Name a shape as the ersc command does."""
    channels, height, width = shape
    return f"{width}x{height} {'grey' if channels == 1 else 'RGB'}"
