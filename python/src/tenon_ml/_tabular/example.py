"""The example's rows, and how to hand any rows to the original model and to the converted one."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tenon_ml._errors import PackError, require
from tenon_ml._export import Array, random_rows
from tenon_ml._tabular.fields import MISSING_TEXT, Field, narrowed, read_field
from tenon_ml._tabular.libraries import (
    dense,
    feature_names,
    input_width,
    is_placeholder,
    needs_example,
)
from tenon_ml._tabular.precision import is_small_integer

Container = Literal["frame", "matrix", "sparse", "list"]

# The attributes in which an estimator keeps training rows, or points among them.
STORED_ROWS = ("_fit_X", "support_vectors_", "X_train_", "cluster_centers_")
MAX_STORED_ROWS = 256


@dataclass(frozen=True)
class Example:
    fields: list[Field]
    rows: Array
    container: Container
    # The labels of a DataFrame's columns, which need not be text.
    labels: list[Any]
    # The rows as the caller gave them.
    original: Any
    is_made_up: bool

    def for_python(self, rows: Array) -> Any:
        """The rows in the example's own container and dtypes."""
        first = self.fields[0]
        if self.container == "sparse":
            return require("scipy.sparse", "scipy").csr_matrix(narrowed(rows, first.dtype))
        if self.container == "matrix" and not first.holds_objects:
            return narrowed(rows, first.dtype)
        columns = [field.for_python(rows[:, index]) for index, field in enumerate(self.fields)]
        if self.container == "list":
            return columns[0]
        if self.container == "matrix":
            return np.column_stack(columns)
        pandas = require("pandas")
        series = [pandas.Series(column, dtype=column.dtype) for column in columns]
        return pandas.DataFrame(dict(zip(self.labels, series, strict=True)))

    def for_onnx(self, rows: Array, indexes: list[int]) -> Array:
        """The tensor that the server makes of some fields of the rows."""
        if self.fields[indexes[0]].is_numeric:
            return np.ascontiguousarray(rows[:, indexes])
        texts = [self.fields[index].decode(rows[:, index], MISSING_TEXT) for index in indexes]
        return np.column_stack(texts)

    def describe(self, row: Array, indexes: list[int]) -> dict[str, Any]:
        fields = {index: self.fields[index] for index in indexes}
        return {field.name: field.decode(row[[index]], None)[0] for index, field in fields.items()}


def _likely_rows(model: Any, width: int) -> Array:
    """Rows that the model has kept from training, or random ones in the range of its scaler."""
    *earlier, last = [step for _, step in getattr(model, "steps", [("", model)])]
    earlier = [step for step in earlier if not is_placeholder(step)]
    kept = [getattr(last, name) for name in STORED_ROWS if hasattr(last, name)]
    rows = (
        dense(kept[0][:MAX_STORED_ROWS]).astype(float) if kept else random_rows(width).astype(float)
    )
    if all(type(step).__name__.endswith("Scaler") for step in earlier) and rows.shape[1] == width:
        for scaler in reversed(earlier):
            rows = scaler.inverse_transform(rows)
        # Real values are short decimals, which the way back has blurred.
        return np.char.mod("%.12g", rows).astype(float)
    return random_rows(width).astype(float)


def _made_up(model: Any, names: list[str] | None) -> Any:
    width = input_width(model)
    if width is None or needs_example(model):
        raise PackError(
            "This model's input cannot be guessed. Give some training rows as example=."
        )
    rows = _likely_rows(model, width)
    return rows if names is None else require("pandas").DataFrame(rows, columns=names)


def _as_frame(example: Any, names: list[str] | None) -> Any:
    """A pandas DataFrame with the model's columns in the model's order."""
    pandas = require("pandas")
    if isinstance(example, list):
        example = pandas.DataFrame(example)
    elif not isinstance(example, pandas.DataFrame):
        example = pandas.DataFrame({name: np.asarray(example[name]) for name in example.columns})
    if names is None:
        return example
    # LightGBM writes a space in a name as an underscore.
    labels = {str(label).replace(" ", "_"): label for label in example.columns}
    labels.update({str(label): label for label in example.columns})
    absent = [name for name in names if name not in labels]
    if absent:
        raise PackError(f"The example lacks columns that the model was fitted on: {absent}.")
    return example[[labels[name] for name in names]]


def _as_array(example: Any) -> Array:
    if hasattr(example, "toarray"):
        return np.asarray(example.toarray())
    array = np.asarray(example)
    # NumPy would turn the numbers and NaN of a list that has any text into text.
    return np.asarray(example, dtype=object) if array.dtype.kind == "U" else array


def _keep_precision(fields: list[Field]) -> None:
    """Beside float32, Python computes small integers in float32 too, but doubles in double."""
    dtypes = {field: field.dtype for field in fields if isinstance(field.dtype, np.dtype)}
    if any(dtype == np.float32 for dtype in dtypes.values()):
        for field, dtype in dtypes.items():
            field.must_stay_whole = is_small_integer(dtype)


def read_example(model: Any, example: Any) -> Example:
    names = feature_names(model)
    is_made_up = example is None
    if is_made_up:
        example = _made_up(model, names)
    is_records = isinstance(example, list) and any(isinstance(row, dict) for row in example)
    container: Container
    if is_records or hasattr(example, "columns"):
        example = _as_frame(example, names)
        container = "frame"
        labels = list(example.columns)
        columns = [example.iloc[:, index] for index in range(len(labels))]
    else:
        array = _as_array(example)
        if array.ndim not in (1, 2):
            raise PackError("example= must be a list of rows, an array or a DataFrame.")
        container = "sparse" if hasattr(example, "toarray") else "matrix"
        if array.ndim == 1:
            container = "list"
            array = array[:, None]
        columns = list(array.T)
        has_names = names is not None and len(names) == len(columns)
        labels = names if names and has_names else [f"x{index}" for index in range(len(columns))]
    if not columns or len(columns[0]) == 0:
        raise PackError("The example is empty. Give some training rows as example=.")
    read = [read_field(str(label), column) for label, column in zip(labels, columns, strict=True)]
    fields = [field for field, _ in read]
    _keep_precision(fields)
    rows = np.column_stack([column for _, column in read])
    return Example(fields, rows, container, labels, example, is_made_up)
