"""One column of a model's input: its type, its missing value and its categories."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Literal

import numpy as np

from tenon_ml._errors import require
from tenon_ml._export import Array

Kind = Literal["number", "boolean", "text", "other"]

# ONNX has no missing text, so the server sends this for null. Unicode reserves U+FDD0 for such use.
MISSING_TEXT = "\ufdd0"


def is_nan(value: Any) -> bool:
    return isinstance(value, float | np.floating) and math.isnan(value)


def is_missing(value: Any) -> bool:
    return value is None or is_nan(value) or type(value).__name__ == "NAType"


def kind_of(values: list[Any]) -> Kind:
    """The kind of values that are not missing. No values at all count as text."""
    if all(isinstance(value, str) for value in values):
        return "text"
    if all(isinstance(value, bool | np.bool_) for value in values):
        return "boolean"
    if all(isinstance(value, Real | np.bool_) for value in values):
        return "number"
    return "other"


@dataclass(eq=False)
class Field:
    """The example gives a field its type, and the model's steps add what they have learned.

    Rows are kept as one matrix of doubles. NaN is a missing value, and a text is its position
    in `values`.
    """

    name: str
    kind: Kind
    dtype: Any
    # The example has only missing values here, so the kind is a guess.
    is_blank: bool = False
    # The spellings of a missing value (None, NaN, pd.NA) that the example or the model has.
    markers: list[Any] = field(default_factory=list)
    # The spelling that the field's imputer looks for, or else that of its dtype.
    default_marker: Any = math.nan
    is_imputed: bool = False
    values: list[Any] = field(default_factory=list)
    categories: list[Any] = field(default_factory=list)
    # An encoder rejects every value that is not one of the categories.
    is_closed: bool = False
    # The model takes the codes of a pandas category, in which an unknown value is a missing one.
    is_coded: bool = False
    # The words that a vectorizer knows.
    vocabulary: list[str] = field(default_factory=list)
    is_nullable: bool = False
    # A fraction or NaN would change the precision in which Python computes a row.
    must_stay_whole: bool = False

    @property
    def marker(self) -> Any:
        """The Python value that JSON's null stands for."""
        return self.markers[0] if self.markers else self.default_marker

    @property
    def escapes_imputer(self) -> bool:
        return self.is_imputed and self.marker is None and is_nan(self.default_marker)

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "boolean")

    @property
    def is_float32(self) -> bool:
        return str(self.dtype).lower() == "float32"

    @property
    def holds_objects(self) -> bool:
        return isinstance(self.dtype, np.dtype) and self.dtype.kind in "OU"

    @property
    def is_continuous(self) -> bool:
        return self.kind == "number" and not self.categories

    def add_marker(self, marker: Any) -> None:
        marker = math.nan if is_nan(marker) else marker
        if self.holds_objects and not any(marker is known for known in self.markers):
            self.markers.append(marker)

    def add_categories(self, categories: list[Any]) -> None:
        for marker in filter(is_missing, categories):
            self.add_marker(marker)
        present = [value for value in categories if not is_missing(value)]
        if self.is_blank and present:
            self.kind = kind_of(present)
        # An imputer may have put a text among a numeric field's categories.
        fitting = [value for value in present if isinstance(value, str) != self.is_numeric]
        self.categories = list(dict.fromkeys([*self.categories, *fitting]))

    def encode(self, values: list[Any]) -> Array:
        """Turns Python values into a column of the matrix of rows."""
        if self.is_numeric:
            return np.array([math.nan if is_missing(value) else float(value) for value in values])
        codes = np.arange(len(values), dtype=float) + len(self.values)
        self.values.extend(values)
        codes[[is_missing(value) for value in values]] = math.nan
        return codes

    def decode(self, column: Array, marker: Any) -> Array:
        """Turns a column of the matrix of rows into Python objects."""
        objects = np.full(len(column), marker, dtype=object)
        is_present = ~np.isnan(column)
        if self.is_numeric:
            objects[is_present] = column[is_present].astype(
                bool if self.kind == "boolean" else float
            )
        else:
            for row in np.flatnonzero(is_present):
                objects[row] = self.values[int(column[row])]
        return objects

    def for_python(self, column: Array) -> Any:
        """The column in the example's dtype, or as doubles if its numbers do not fit that."""
        if self.holds_objects:
            return self.decode(column, self.marker)
        if isinstance(self.dtype, np.dtype) and self.is_numeric:
            return narrowed(column, self.dtype)
        pandas = require("pandas")
        objects = self.decode(column, None)
        if self.dtype.name == "category":
            return self._categorical(objects)
        if self.kind == "number" and self.dtype.kind != "f" and np.any(column % 1 > 0):
            return pandas.array(objects, dtype="Float64")
        return pandas.array(objects, dtype=self.dtype)

    def _categorical(self, objects: Array) -> Any:
        declared = self.dtype.categories.tolist()
        convert = int if self.dtype.categories.dtype.kind in "iu" else lambda value: value
        values = [None if value is None else convert(value) for value in objects]
        seen = [value for value in values if value is not None]
        categories = list(dict.fromkeys([*declared, *seen]))
        pandas = require("pandas")
        index = pandas.Index(categories, dtype=self.dtype.categories.dtype)
        return pandas.Categorical(values, categories=index, ordered=self.dtype.ordered)


def narrowed(numbers: Array, dtype: Any) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):
        cast: Array = numbers.astype(dtype)
    return cast if dtype.kind == "f" or np.array_equal(cast, numbers) else numbers


def read_field(name: str, column: Any) -> tuple[Field, Array]:
    """Describes a column of the example, and returns it as a column of the matrix of rows."""
    dtype = column.dtype
    if isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        kind: Kind = "boolean" if dtype.kind == "b" else "number"
        return Field(name, kind, dtype), np.asarray(column, dtype=float)
    values = column.tolist()
    present = [value for value in values if not is_missing(value)]
    result = Field(name, kind_of(present), dtype)
    if dtype.name == "category":
        result.kind = kind_of(dtype.categories.tolist())
        result.add_categories(dtype.categories.tolist())
    elif dtype.kind in "biuf":
        result.kind = "boolean" if dtype.kind == "b" else "number"
    elif result.holds_objects:
        result.is_blank = not present
        for marker in filter(is_missing, values):
            result.add_marker(marker)
    else:
        result.default_marker = getattr(dtype, "na_value", math.nan)
    return result, result.encode(values)
