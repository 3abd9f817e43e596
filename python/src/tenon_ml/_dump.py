import datetime
import math
import os
import uuid
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import onnx

from tenon_ml import _container, _networks, _tabular
from tenon_ml._errors import PackError
from tenon_ml._export import Export

# Keras first, since its models are PyTorch modules too when that is its back end.
EXPORTERS: dict[str, Callable[[Any, Any, float], Export]] = {
    "keras": _networks.export_keras,
    "torch": _networks.export_torch,
    "sklearn": _tabular.export,
    "xgboost": _tabular.export,
    "lightgbm": _tabular.export,
}


def _plain(value: Any) -> Any:
    """As JSON can hold it. Metrics are often NumPy's numbers, and parameters other objects."""
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, Mapping):
        return {str(key): _plain(member) for key, member in value.items()}
    if isinstance(value, list | tuple | set):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def _export(model: Any, example: Any, tolerance: float) -> Export:
    packages = {base.__module__.split(".")[0] for base in type(model).__mro__}
    exporter = next((EXPORTERS[name] for name in EXPORTERS if name in packages), None)
    if exporter is None:
        raise PackError(
            f"{type(model).__name__} is not a scikit-learn, PyTorch or Keras model, "
            "nor one of XGBoost or LightGBM. "
            "Export it to ONNX, and run: tenon model pack"
        )
    try:
        return exporter(model, example, tolerance)
    except PackError:
        raise
    except Exception as error:
        raise PackError(f"{type(model).__name__} cannot be converted to ONNX: {error}") from error


def dump(
    model: Any,
    path: str | os.PathLike[str],
    *,
    example: Any = None,
    columns: Sequence[str] | None = None,
    model_id: str | uuid.UUID | None = None,
    timestamp: datetime.datetime | None = None,
    params: Mapping[str, Any] | None = None,
    metrics: Mapping[str, Any] | None = None,
    extra: Mapping[str, Any] | None = None,
    artifacts: Mapping[str, str | os.PathLike[str] | bytes] | None = None,
    compression: _container.Compression = "zstd",
    tolerance: float = 1e-4,
) -> None:
    """Converts a fitted model to ONNX, checks that it still predicts the same, and writes it.

    `example` is some rows as the model takes them, or a tuple of them for several inputs. Its
    dtypes say which columns are text, booleans or float32. For scikit-learn, XGBoost and LightGBM,
    the check adds rows at and beside the thresholds of trees, with every category, and with missing
    values. `columns` names a row's values, and is by default the columns of the DataFrame that the
    model was fitted on.

    >>> tenon_ml.dump(pipeline, "iris.flm", example=X_train[:200], metrics={"accuracy": 0.97})
    """
    if compression not in _container.WRITERS:
        raise PackError(f"compression must be one of: {', '.join(_container.WRITERS)}.")
    contents = {}
    for name, given in (artifacts or {}).items():
        _container.check_name(name)
        contents[name] = given if isinstance(given, bytes) else Path(given).read_bytes()

    export = _export(model, example, tolerance)
    for warning in export.warnings:
        warnings.warn(warning, stacklevel=2)
    width = export.width
    if columns is not None and not len(columns) == len(set(columns)) == width:
        raise PackError(f"columns needs {width} different names, one for each value of a row.")

    meta = {
        "id": str(model_id or uuid.uuid4()),
        "timestamp": (timestamp or datetime.datetime.now(datetime.timezone.utc)).isoformat(),
        "framework": {"lib": "onnx", "version": onnx.__version__},
        "model": {
            "obj": type(model).__name__,
            "info": {"trainedWith": {"lib": export.lib, "version": export.version}},
            "params": _plain(params),
            "metrics": _plain(metrics),
        },
        "extra": _plain(extra),
    }
    packed = _container.Contents(meta, export.onnx.SerializeToString(), contents)
    names = export.columns if columns is None else [str(name) for name in columns]
    _container.write(Path(path), packed, names, compression)
