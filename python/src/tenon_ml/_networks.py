"""PyTorch and Keras, each through its own exporter."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import onnx

from tenon_ml._errors import PackError, require
from tenon_ml._export import (
    Array,
    Export,
    agreeing,
    as_inputs,
    open_session,
    random_rows,
    run_session,
)

NO_EXAMPLE = "This model's input cannot be guessed. Give some rows as example=."


def _outputs(result: Any) -> list[Array]:
    parts = (
        result.values()
        if isinstance(result, dict)
        else result
        if isinstance(result, list | tuple)
        else [result]
    )
    return [np.asarray(part.detach().cpu() if hasattr(part, "detach") else part) for part in parts]


def _check(
    model: onnx.ModelProto, inputs: list[Array], expected: list[Array], tolerance: float
) -> None:
    """Runs the converted model on the whole example, and on its first row alone."""
    session = open_session(model)
    feeds = dict(zip((value.name for value in session.get_inputs()), inputs, strict=True))
    whole = run_session(session, feeds)
    run_session(session, {name: rows[:1] for name, rows in feeds.items()})
    for output, found, wanted in zip(session.get_outputs(), whole, expected, strict=True):
        agrees = agreeing(found, wanted, tolerance)
        if not agrees.all():
            at = tuple(int(index) for index in np.argwhere(~agrees)[0])
            raise PackError(
                f'The converted model disagrees with the original in "{output.name}", in '
                f"{(~agrees).sum()} of {agrees.size} values: "
                f"{found[at]} for {wanted[at]} at {at}. "
                "ONNX computes in float32. If such a difference is harmless, raise tolerance=."
            )


def _width(inputs: list[Array]) -> int:
    if len(inputs) > 1:
        return len(inputs)
    return inputs[0].shape[1] if inputs[0].ndim == 2 else 0


def _torch_inputs(model: Any, example: Any) -> list[Array]:
    if example is not None:
        inputs = as_inputs(example)
        first = next(model.named_parameters(), ("", None))[1]
        # [[0, 1]] is a list of integers, which only an embedding takes.
        has_embedding = any("Embedding" in type(part).__name__ for part in model.modules())
        if isinstance(example, list) and first is not None and not has_embedding:
            inputs = [inputs[0].astype(np.float32)]
        # The exporter would take a single row for a fixed size.
        return [np.concatenate([rows, rows]) if len(rows) == 1 else rows for rows in inputs]
    first = next(model.parameters(), None)
    if (
        first is None
        or first.ndim != 2
        or any("Embedding" in type(part).__name__ for part in model.modules())
    ):
        raise PackError(NO_EXAMPLE)
    return [random_rows(first.shape[1])]


def export_torch(model: Any, example: Any, tolerance: float) -> Export:
    torch = require("torch")
    inputs = _torch_inputs(model, example)
    device = next((parameter.device for parameter in model.parameters()), "cpu")
    tensors = tuple(torch.tensor(rows, device=device) for rows in inputs)
    # A program that was exported already has no modes.
    modes = (
        []
        if isinstance(model, torch.fx.GraphModule)
        else [(part, part.training) for part in model.modules()]
    )
    try:
        if modes:
            model.eval()
        with torch.no_grad():
            expected = _outputs(model(*tensors))
        converted = _torch_to_onnx(torch, model, tensors)
    finally:
        for part, was_training in modes:
            part.training = was_training
    _check(converted, inputs, expected, tolerance)
    return Export(converted, _width(inputs), "torch", str(torch.__version__))


def _torch_to_onnx(torch: Any, model: Any, tensors: tuple[Any, ...]) -> onnx.ModelProto:
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "model.onnx"))
        if isinstance(model, torch.jit.ScriptModule):
            names = [f"input{index or ''}" for index in range(len(tensors))]
            axes = {name: {0: "batch"} for name in names}
            torch.onnx.export(
                model, tensors, path, dynamo=False, input_names=names, dynamic_axes=axes
            )
        else:
            require("onnxscript")
            batch = torch.export.Dim("batch")
            shapes = tuple({0: batch} for _ in tensors)
            torch.onnx.export(
                model, tensors, path, dynamo=True, dynamic_shapes=shapes, verbose=False
            )
        return onnx.load(path)


def export_keras(model: Any, example: Any, tolerance: float) -> Export:
    keras = require("keras")
    declared = getattr(model, "inputs", None)
    if example is not None:
        inputs = as_inputs(example)
        if declared:
            inputs = [
                rows.astype(value.dtype) for rows, value in zip(inputs, declared, strict=True)
            ]
    elif declared and all(value.dtype == "float32" and all(value.shape[1:]) for value in declared):
        inputs = [random_rows(*value.shape[1:]) for value in declared]
    else:
        raise PackError(NO_EXAMPLE)
    expected = _outputs(model.predict(inputs if len(inputs) > 1 else inputs[0], verbose=0))
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder, "model.onnx"))
        model.export(path, format="onnx", verbose=False)
        converted = onnx.load(path)
    _check(converted, inputs, expected, tolerance)
    return Export(converted, _width(inputs), "keras", keras.__version__)
