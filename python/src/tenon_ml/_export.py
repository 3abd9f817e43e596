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
    """A converted model that has passed the comparison with the original."""

    onnx: onnx.ModelProto
    # How many values a row has, or 0 if rows are not flat.
    width: int
    lib: str
    version: str
    columns: list[str] | None = None
    # What the converted model cannot do and the original can.
    warnings: tuple[str, ...] = ()


def as_inputs(example: Any) -> list[Array]:
    """A tuple has one array for each input. Decimals become float32, as networks take them."""
    parts = example if isinstance(example, tuple) else (example,)
    arrays = [
        np.asarray(part.detach().cpu() if hasattr(part, "detach") else part) for part in parts
    ]
    return [array.astype(np.float32) if array.dtype.kind == "f" else array for array in arrays]


def random_rows(*shape: int) -> Array:
    return np.random.default_rng(0).normal(size=(64, *shape)).astype(np.float32)


def open_session(model: onnx.ModelProto) -> Any:
    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.log_severity_level = 4
    try:
        return onnxruntime.InferenceSession(
            model.SerializeToString(), options, providers=["CPUExecutionProvider"]
        )
    except Exception as error:
        raise PackError(f"ONNX Runtime cannot run the converted model: {error}") from error


def run_session(session: Any, feeds: dict[str, Array]) -> list[Array]:
    try:
        outputs = session.run(None, feeds)
    except Exception as error:
        raise PackError(f"ONNX Runtime cannot run the converted model: {error}") from error
    # A classifier's probabilities come as a map for each row.
    return [
        np.array([list(row.values()) for row in output]) if isinstance(output, list) else output
        for output in outputs
    ]


def agreeing(found: Array, expected: Array, tolerance: float) -> Array:
    """Says for each value whether it agrees. Labels must be equal, and numbers close."""
    if found.shape != expected.shape:
        raise PackError(
            f"The converted model gives the shape {found.shape}, and the original {expected.shape}."
        )
    if found.dtype.kind != "f":
        return np.asarray(found == expected)
    numbers = expected.astype(float)
    return np.asarray(np.isclose(found, numbers, rtol=tolerance, atol=tolerance, equal_nan=True))
