"""SimpleImputer and MissingIndicator, on numbers, booleans and text."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tenon_ml._tabular.fields import MISSING_TEXT, is_missing, is_nan
from tenon_ml._tabular.graph import Column, Graph, Table, Unsupported, columns_of, moved
from tenon_ml._tabular.numeric import is_float32


def _finds_null(missing_values: Any, column: Column, on_objects: bool) -> bool:
    """Whether the step takes null for missing. Among objects, None is not NaN to scikit-learn."""
    if not is_missing(column.missing):
        return not is_missing(missing_values) and bool(column.missing == missing_values)
    if missing_values is None:
        return on_objects and column.missing is None
    if is_nan(missing_values):
        return not on_objects or is_nan(column.missing)
    # pd.NA stands for every spelling.
    return is_missing(missing_values)


def _mask(graph: Graph, missing_values: Any, column: Column, on_objects: bool) -> str:
    """Says for each row whether the step takes the column's value for missing."""
    tensor = graph.matrix([column])
    if not is_missing(missing_values) and isinstance(missing_values, str) == column.is_text:
        return graph.equals(tensor, missing_values)
    is_null = graph.equals(tensor, MISSING_TEXT) if column.is_text else graph.add("IsNaN", tensor)
    if _finds_null(missing_values, column, on_objects):
        return is_null
    return graph.add("And", is_null, graph.constant(False, bool))


def _fill(graph: Graph, step: Any, column: Column, value: Any, on_objects: bool) -> Column:
    fits = isinstance(value, str) == column.is_text
    if is_missing(step.missing_values):
        if not _finds_null(step.missing_values, column, on_objects):
            return column
        if column.is_text or not fits or value is None:
            # The encoder that follows looks the value up, so the tensor can stay as it is.
            return replace(column, missing=value)
    elif isinstance(step.missing_values, str) != column.is_text:
        return column
    elif not fits:
        raise Unsupported("it fills a column with a value of another type")
    mask = _mask(graph, step.missing_values, column, on_objects)
    [filled] = moved([column], graph.where(mask, value, graph.matrix([column])))
    return replace(filled, anchor=None, is_raw=column.is_raw and is_missing(step.missing_values))


def _indicators(graph: Graph, step: Any, columns: list[Column], on_objects: bool) -> list[Column]:
    masks = [_mask(graph, step.missing_values, columns[at], on_objects) for at in step.features_]
    return columns_of(graph.doubles(graph.join(masks)), len(masks)) if masks else []


def missing_indicator(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    on_objects = any(column.is_text for column in table.columns)
    return _indicators(graph, step, table.columns, on_objects)


def simple_imputer(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    on_objects = step._fit_dtype.kind == "O"
    for column in table.columns:
        field = column.field
        if field and field.holds_objects and on_objects and is_missing(step.missing_values):
            field.is_imputed = True
            field.default_marker = math.nan if is_nan(step.missing_values) else step.missing_values
    # A column that had no value in training is dropped.
    kept = [
        index
        for index, value in enumerate(step.statistics_)
        if step.keep_empty_features or not is_nan(value)
    ]
    inputs = [table.columns[index] for index in kept]
    values = step.statistics_[kept]
    if not on_objects:
        values = values.astype(getattr(step, "_fill_dtype", float))
        values = values.astype(np.float32 if is_float32(output) else float)
    if on_objects or not inputs:
        columns = [
            _fill(graph, step, column, value, on_objects)
            for column, value in zip(inputs, values, strict=True)
        ]
    else:
        tensor = graph.numbers(inputs)
        fills_null = is_missing(step.missing_values)
        mask = (
            graph.add("IsNaN", tensor) if fills_null else graph.equals(tensor, step.missing_values)
        )
        filled = [
            replace(column, anchor=None, is_raw=column.is_raw and fills_null) for column in inputs
        ]
        columns = moved(filled, graph.where(mask, values, tensor))
    if step.add_indicator:
        columns += _indicators(graph, step.indicator_, table.columns, on_objects)
    return columns
