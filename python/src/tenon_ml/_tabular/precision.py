"""Steps whose result depends on a narrow dtype, which a number in a request does not have."""

from typing import Any

import numpy as np

from tenon_ml._errors import PackError
from tenon_ml._tabular.graph import Column, Graph, Table
from tenon_ml._tabular.libraries import class_of

# These steps do no arithmetic in the dtype of their output.
EXACT_IN_ANY_DTYPE = (
    "sklearn.ColumnTransformer",
    "sklearn.FeatureUnion",
    "sklearn.OneHotEncoder",
    "sklearn.OrdinalEncoder",
)


def dtypes_of(data: Any) -> list[Any]:
    """The NumPy dtype of each column, also behind one of pandas' nullable dtypes."""
    if hasattr(data, "columns"):
        return [getattr(dtype, "numpy_dtype", dtype) for dtype in data.dtypes]
    array = data if hasattr(data, "dtype") else np.asarray(data)
    return [array.dtype] * (array.shape[1] if array.ndim > 1 else 1)


def is_small_integer(dtype: Any) -> bool:
    """NumPy computes with such a dtype in float16 or float32, and not in doubles."""
    return isinstance(dtype, np.dtype) and dtype.kind in "biu" and dtype.itemsize < 4


def _only_moves_values(step: Any) -> bool:
    is_identity = class_of(step) == "sklearn.FunctionTransformer" and step.func is None
    return is_identity or class_of(step) in EXACT_IN_ANY_DTYPE or hasattr(step, "get_support")


def check_precision(step: Any, table: Table, output: Any) -> None:
    """Rejects a step that computes in float16, and notes the integers that end up in float32."""
    output_dtypes = set(dtypes_of(output))
    if np.dtype(np.float16) in output_dtypes and not _only_moves_values(step):
        narrow = {str(dtype) for dtype in dtypes_of(table.data) if _gives_float16(dtype)}
        origin = f", because its input has the dtype {' and '.join(sorted(narrow))}"
        raise PackError(
            f"{type(step).__name__} computes in float16{origin if narrow else ''}. That keeps only "
            "three digits, and ONNX cannot round in the same way. "
            'Convert the columns with astype("float64"), and fit the model again.'
        )
    if np.dtype(np.float32) in output_dtypes and not _only_moves_values(step):
        for column, dtype in zip(table.columns, dtypes_of(table.data), strict=False):
            is_narrow = is_small_integer(dtype) or dtype == np.float32
            if column.field and is_narrow and is_small_integer(column.field.dtype):
                column.field.must_stay_whole |= column.field.is_continuous


def _gives_float16(dtype: Any) -> bool:
    return bool(dtype == np.float16 or (is_small_integer(dtype) and dtype.itemsize == 1))


def note_overflow(graph: Graph, operation: str, output: Any, max_bytes: int = 4) -> None:
    """Warns of an operation whose result Python keeps in an integer of at most `max_bytes`."""
    for dtype in dict.fromkeys(dtypes_of(output)):
        if dtype.kind in "iu" and dtype.itemsize <= max_bytes:
            graph.caveats.append(
                f"In Python, {operation} overflows {dtype} when a result is above "
                f"{np.iinfo(dtype).max}. The server computes the true result, and so predicts "
                "otherwise for such a row. Use float64, and fit the model again."
            )


def rounded_where_float32(graph: Graph, columns: list[Column], output: Any) -> list[Column]:
    """Each column of a DataFrame has a precision of its own."""
    narrow = [index for index, dtype in enumerate(dtypes_of(output)) if dtype == np.float32]
    if not narrow:
        return columns
    rounded = dict(zip(narrow, graph.rounded([columns[index] for index in narrow]), strict=True))
    return [rounded.get(index, column) for index, column in enumerate(columns)]
