import importlib
from typing import Any


class PackError(Exception):
    """A model cannot be read, converted or written. The message says what to do."""


def require(module: str, package: str | None = None) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        raise PackError(
            f"This model needs {module}. Run: pip install {package or module}"
        ) from error
