from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
import onnxruntime
from numpy.typing import NDArray

from tenon_ml._errors import PackError

Array = NDArray[Any]


@dataclass(frozen=True)
class Export:
    """A converted model, with an input for it and what the original answers to that."""

    onnx: onnx.ModelProto
    inputs: list[Array]
    expected: list[Array]
    lib: str
    version: str
    columns: list[str] | None = None


def as_inputs(example: Any) -> list[Array]:
    """A tuple has one array for each input. Decimals become float32, as networks take them."""
    parts = example if isinstance(example, tuple) else (example,)
    arrays = [
        np.asarray(part.detach().cpu() if hasattr(part, "detach") else part) for part in parts
    ]
    return [array.astype(np.float32) if array.dtype.kind == "f" else array for array in arrays]


def random_rows(*shape: int) -> Array:
    return np.random.default_rng(0).normal(size=(64, *shape)).astype(np.float32)


def check_agreement(export: Export, tolerance: float) -> None:
    """Runs the converted model on the whole example, and on its first row alone."""
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    try:
        session = onnxruntime.InferenceSession(
            export.onnx.SerializeToString(), options, providers=["CPUExecutionProvider"]
        )
        names = [value.name for value in session.get_inputs()]
        whole = session.run(None, dict(zip(names, export.inputs, strict=True)))
        session.run(None, {name: rows[:1] for name, rows in zip(names, export.inputs, strict=True)})
    except Exception as error:
        raise PackError(f"ONNX Runtime cannot run the converted model: {error}") from error
    for output, given, expected in zip(session.get_outputs(), whole, export.expected, strict=True):
        # A classifier's probabilities come as a map for each row.
        found = (
            np.array([list(row.values()) for row in given]) if isinstance(given, list) else given
        )
        if found.shape != expected.shape:
            raise PackError(
                f'The converted model gives "{output.name}" the shape {found.shape}, '
                f"and the original {expected.shape}."
            )
        if found.dtype.kind == "f":
            agrees = np.isclose(found, expected, rtol=tolerance, atol=tolerance, equal_nan=True)
        else:
            agrees = found == expected
        if not agrees.all():
            at = tuple(int(index) for index in np.argwhere(~agrees)[0])
            raise PackError(
                f'The converted model disagrees with the original in "{output.name}", in '
                f"{(~agrees).sum()} of {agrees.size} values: "
                f"{found[at]} for {expected[at]} at {at}. "
                "ONNX computes in float32. If such a difference is harmless, raise tolerance=."
            )
