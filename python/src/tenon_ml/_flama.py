import base64
import datetime
import io
import os
import pickle
import tempfile
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tenon_ml import _container
from tenon_ml._dump import dump
from tenon_ml._errors import PackError, require


def _revive(lib: str, data: bytes) -> Any:
    if lib == "sklearn":
        require("sklearn", "scikit-learn")
        return pickle.loads(data)
    if lib == "torch":
        torch = require("torch")
        # Flama 1 saves TorchScript, and Flama 2 an exported program.
        if any("/code/" in name for name in zipfile.ZipFile(io.BytesIO(data)).namelist()):
            return torch.jit.load(io.BytesIO(data))
        return torch.export.load(io.BytesIO(data)).module()
    if not data.startswith(b"PK"):
        raise PackError(
            "The file holds a TensorFlow SavedModel, as Flama's early releases wrote, and Keras 3 "
            "cannot load that. Load it with the Flama and TensorFlow that saved it, export it "
            "with tf2onnx, and run: tenon model pack"
        )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.keras")
        path.write_bytes(data)
        return require("keras").models.load_model(path)


def convert(
    source: str | os.PathLike[str],
    path: str | os.PathLike[str],
    *,
    example: Any = None,
    columns: Sequence[str] | None = None,
    tolerance: float = 1e-4,
) -> None:
    """Writes one of Flama's files again with ONNX inside, and keeps its metadata and artifacts.

    Loading such a file runs code that is in it, so convert only files that you trust.
    """
    if Path(source).resolve() == Path(path).resolve():
        raise PackError(
            "Give the new file another name. The original model cannot be had back from it."
        )
    contents = _container.read(Path(source))
    meta = contents.meta
    lib = meta["framework"]["lib"]
    if lib == "onnx":
        raise PackError(f"{source} holds ONNX already, and can be served as it is.")
    if lib not in ("sklearn", "torch", "tensorflow", "keras"):
        raise PackError(
            f"{source} holds a {lib} model. Only scikit-learn, PyTorch and Keras convert."
        )
    try:
        model = _revive(lib, base64.b64decode(contents.model))
    except PackError:
        raise
    except Exception as error:
        version = meta["framework"]["version"]
        raise PackError(
            f"{source} was saved with {lib} {version}, and cannot be loaded here: {error}"
        ) from error
    dump(
        model,
        path,
        example=example,
        columns=columns,
        tolerance=tolerance,
        model_id=meta["id"],
        timestamp=datetime.datetime.fromisoformat(meta["timestamp"]),
        params=meta["model"].get("params"),
        metrics=meta["model"].get("metrics"),
        extra=meta.get("extra"),
        artifacts=contents.artifacts,
    )
