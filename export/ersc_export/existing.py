"""A bundle that exists already: run its encoder, and copy it with an estimator."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import onnxruntime
import torch
from torch import Tensor, nn

from .bundle import TRACED, export_estimators, write_manifest, write_samples
from .destination import drafting, graph_files
from .geometry import Side
from .pictures import Form
from .sigma import to_logvar

_CALIBRATING_IMAGES = 2000  # as samples, from which ersc measures what the estimator saves


class ExistingBundle:
    """A bundle's folder, read as docs/bundles.md says."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        try:
            self.manifest = json.loads((folder / "manifest.json").read_bytes())
            image, side = self.manifest["image"], self.manifest.get("side")
            self.size = (image["channels"], image["height"], image["width"])
            self.side = Side(**side) if side else None
            own = self.manifest.get("side_image")
            self.side_size = (own["channels"], own["height"], own["width"]) if own else None
            self.latent_size: int = self.manifest["latent_size"]
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise ValueError(
                f"{folder} is not a bundle ({error!r}); make one with ersc models import or export"
            ) from error
        if "half" in self.manifest:
            raise ValueError(f"{folder} is one end's half of a bundle; give the whole one")
        self._tensors = self.manifest.get("tensors", {})
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = torch.get_num_threads()
        options.add_session_config_entry("session.intra_op.allow_spinning", "0")
        try:
            self._session = onnxruntime.InferenceSession(folder / "encoder.onnx", options)
        except Exception as error:  # the runtime's errors have no narrower base
            raise ValueError(
                f"{folder / 'encoder.onnx'} does not load; run ersc models check {folder}"
            ) from error

    def identity(self) -> bytes:
        """Return bytes that change whenever the encoder's output may."""
        files = graph_files(self.folder, ["encoder.onnx"])
        return json.dumps(self._tensors).encode() + b"".join(file.read_bytes() for file in files)

    def encode(self, source: Tensor) -> tuple[Tensor, Tensor]:
        """Map planes [B, C, H, W] in [-1, 1] to the means and log variances, each [B, d]."""
        entry, spread_entry = self._tensors.get("source", {}), self._tensors.get("spread", {})
        names = [
            self._tensors.get("mean", {}).get("name", "mean"),
            spread_entry.get("name", "logvar"),
        ]
        fed = Form.stated(self.size, entry).from_planes(source)
        batch = entry.get("batch", len(fed))
        padded = torch.cat([fed, fed.new_zeros(-len(fed) % batch, *fed.shape[1:])])
        rows = []
        for piece in padded.split(batch):
            outputs = self._session.run(
                list(dict.fromkeys(names)), {entry.get("name", "source"): piece.numpy()}
            )
            rows.append(torch.cat([torch.from_numpy(output).flatten(1) for output in outputs], 1))
        mean, raw = torch.cat(rows)[: len(fed)].chunk(2, 1)
        rule, scale = spread_entry.get("values", "logvar"), spread_entry.get("scale", 1)
        return mean, to_logvar(raw, rule, scale)

    def copy_with_estimator(
        self,
        folder: Path,
        ratio: nn.Module,
        held_out: Tensor,
        *,
        float16: bool,
        training: Mapping[str, Any],
        force: bool,
        mixture: nn.Module | None = None,
        sides: Tensor | None = None,
    ) -> None:
        """Write the bundle to `folder` with these estimators. Its fingerprint stays the same.

        `held_out` are planes in [-1, 1], and so are their `sides`, for a bundle with side images.
        """
        seen = self.side.cut(held_out) if self.side else sides
        assert seen is not None
        manifest = self.manifest | {"name": folder.resolve().name}
        before = manifest.get("training") or {}
        manifest["training"] = (before if isinstance(before, dict) else {"model": before}) | {
            "estimator": dict(training)
        }
        with drafting(folder, force) as draft:
            for file in graph_files(
                self.folder, ["encoder.onnx", "decoder.onnx", "regressor.onnx"]
            ):
                target = draft / file.relative_to(self.folder.resolve())
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, target)
            estimators = {"ratio": ratio} | ({} if mixture is None else {"mixture": mixture})
            export_estimators(estimators, seen[:TRACED], self.latent_size, draft, float16)
            write_manifest(manifest, draft)
            write_samples(held_out[:_CALIBRATING_IMAGES], draft, None if self.side else sides)
