"""Break a real bundle in the ways that users' exports do, and ask `ersc models check`."""

import json
from pathlib import Path

import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper


def rescale(output, factor, offset=0.0):
    def change(model):
        for node in model.graph.node:
            for names in (node.input, node.output):
                names[:] = ["before" if name == output else name for name in names]
        for name, value in (("factor", factor), ("offset", offset)):
            model.graph.initializer.append(numpy_helper.from_array(np.float32(value), name))
        model.graph.node.append(helper.make_node("Mul", ["before", "factor"], ["scaled"]))
        model.graph.node.append(helper.make_node("Add", ["scaled", "offset"], [output]))

    return change


def freeze(model):
    model.graph.input[0].type.tensor_type.shape.dim[0].dim_value = 1


def freeze_inside(model):
    for node in model.graph.node:
        node.input[:] = ["one" if name == "source" else name for name in node.input]
    model.graph.initializer.append(numpy_helper.from_array(np.array([1, 1, 28, 28]), "frozen"))
    model.graph.node.insert(0, helper.make_node("Reshape", ["source", "frozen"], ["one"]))


def make_double(model):
    model.graph.input[0].type.tensor_type.elem_type = onnx.TensorProto.DOUBLE


def edit(file, change, **saving):
    model = onnx.load(file)
    change(model)
    onnx.save(model, file, **saving)


@pytest.mark.parametrize(
    ("file", "change", "cause"),
    [
        ("encoder", freeze, "frozen batch size"),
        ("encoder", freeze_inside, "batch size may be frozen"),
        ("encoder", make_double, "other than float32"),
        ("encoder", lambda model: setattr(model.graph.input[0], "name", "x"), "input_names"),
        ("decoder", lambda model: setattr(model, "ir_version", 99), "IR version 99"),
        ("decoder", rescale("image", np.nan), "NaN"),
        ("decoder", rescale("image", 127.5, 127.5), "scale its output"),
        ("encoder", rescale("logvar", 1, [0, 5, 0, 0]), "σ ≥ 1"),
        ("encoder", rescale("mean", [1, 1, 0, 1]), "collapsed latent dimensions [2]"),
        ("ratio", rescale("log_ratio", -1), "wrong sign"),
        ("ratio", rescale("log_ratio", 0), "no better than chance"),
    ],
)
def test_check_names_the_file_the_cause_and_a_remedy(ersc, file, change, cause):
    ersc("models", "export", "mnist-10", "m")
    edit(f"m/{file}.onnx", change)
    message = ersc("models", "check", "m", code=1)
    assert f"{file}.onnx" in message and cause in message and "; " in message
    assert message.count("\n") == 1


def test_a_wide_sigma_is_adjusted_and_counted(ersc):
    ersc("models", "export", "mnist-10", "m")
    edit("m/encoder.onnx", rescale("logvar", [1, 0, 1, 1], [0, 0.1, 0, 0]))
    assert (
        json.loads(ersc("eval", "--model", "m", "--limit", 10, "--json"))["adjusted_images"] == 10
    )


def test_external_weights_load_from_anywhere_and_are_fingerprinted(ersc):
    ersc("models", "export", "mnist-10", "m")
    edit("m/decoder.onnx", lambda _: None, save_as_external_data=True, location="decoder.onnx.data")
    Path("elsewhere").mkdir()
    coding = ("--limit", 4, "--model", "../m")
    decode = ("decompress", "a.ers", "--side", "mnist:test", "-o", "a.png", "--force", *coding)
    ersc("compress", "mnist:test", "-o", "a.ers", *coding, cwd="elsewhere")
    ersc(*decode, cwd="elsewhere")

    weights = Path("m/decoder.onnx.data")
    weights.write_bytes(b"\0\0" + weights.read_bytes()[2:])
    assert "wrong bundle" in ersc(*decode, cwd="elsewhere", code=1)
    weights.unlink()
    assert "decoder.onnx.data is missing" in ersc("models", "check", "m", code=1)
