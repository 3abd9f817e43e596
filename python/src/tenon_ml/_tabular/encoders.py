"""One-hot, ordinal and target encoders.

Each is asked what it makes of every category, of a missing value and of an unknown one. So `drop`,
`min_frequency`, `handle_unknown` and the like need no code here.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tenon_ml._errors import require
from tenon_ml._export import Array
from tenon_ml._tabular.fields import is_missing, kind_of
from tenon_ml._tabular.graph import Column, Graph, Table, Unsupported, columns_of
from tenon_ml._tabular.libraries import dense

CATEGORIES_PER_CALL = 500


def unknown_category(categories: list[Any], *, is_text: bool) -> Any:
    """A value that is none of the categories."""
    if not is_text:
        return max([0, *(value for value in categories if kind_of([value]) == "number")]) + 2
    text = "unknown"
    while text in categories:
        text += "?"
    return text


def _encode(encoder: Any, feature: int, values: list[Any]) -> Iterator[Array]:
    """The encoder's output for rows that differ only in one feature, a few rows at a time."""
    for start in range(0, len(values), CATEGORIES_PER_CALL):
        part = values[start : start + CATEGORIES_PER_CALL]
        rows = np.empty((len(part), len(encoder.categories_)), dtype=object)
        rows[:] = [categories[0] for categories in encoder.categories_]
        rows[:, feature] = part
        if hasattr(encoder, "feature_names_in_"):
            rows = require("pandas").DataFrame(
                rows, columns=encoder.feature_names_in_, dtype=object
            )
        yield dense(encoder.transform(rows)).astype(float)


def _accepts(encoder: Any, feature: int, value: Any) -> bool:
    try:
        next(_encode(encoder, feature, [value]))
    except (ValueError, TypeError):
        return False
    return True


def _positions(graph: Graph, encoder: Any, feature: int, column: Column) -> tuple[str, list[Any]]:
    """Lists the values that the encoder tells apart, and finds each row's position in the list.

    A value that the encoder rejects gets a position past the end, at which the model fails.
    """
    categories = encoder.categories_[feature].tolist()
    known = [value for value in categories if not is_missing(value)]
    if any(kind_of([value]) == "other" for value in known):
        raise Unsupported("it has categories that are not text, numbers or booleans")
    unknown = unknown_category(known, is_text=column.is_text)
    takes_unknown = _accepts(encoder, feature, unknown)
    takes_missing = _accepts(encoder, feature, column.missing)
    if column.field and column.is_raw:
        column.field.add_categories(categories)
        column.field.is_closed |= not takes_unknown
    values = known + [unknown] * takes_unknown + [column.missing] * takes_missing
    positions = graph.look_up(
        column,
        {value: position for position, value in enumerate(known)},
        missing=len(values) - 1 if takes_missing else len(values),
        unknown=len(known) if takes_unknown else len(values),
    )
    return positions, values


def _gather(graph: Graph, table: Array, positions: str, column: Column) -> str:
    problem = f"unknown category in {column.field.name if column.field else 'a column'}"
    return graph.gather_or_fail(graph.constant(table), graph.reshape(positions, -1), problem)


def one_hot_encoder(graph: Graph, encoder: Any, table: Table, output: Any) -> list[Column]:
    columns: list[Column] = []
    for feature, column in enumerate(table.columns):
        positions, values = _positions(graph, encoder, feature, column)
        start = len(columns)
        width = encoder._n_features_outs[feature]
        hot = [
            int(row.argmax()) if row.any() else -1
            for rows in _encode(encoder, feature, values)
            for row in rows[:, start : start + width]
        ]
        if width > 0:
            hot_column = _gather(graph, np.array(hot)[:, None], positions, column)
            is_hot = graph.doubles(graph.equals(hot_column, np.arange(width)))
            columns += columns_of(is_hot, width, field=column.field)
    return columns


def table_encoder(graph: Graph, encoder: Any, table: Table, output: Any) -> list[Column]:
    """OrdinalEncoder and TargetEncoder, which give every feature the same number of columns."""
    return encoded_columns(graph, encoder, table.columns, output.shape[1] // len(table.columns))


def encoded_columns(graph: Graph, encoder: Any, inputs: list[Column], width: int) -> list[Column]:
    columns: list[Column] = []
    for feature, column in enumerate(inputs):
        positions, values = _positions(graph, encoder, feature, column)
        start = len(columns)
        parts = [rows[:, start : start + width] for rows in _encode(encoder, feature, values)]
        encoded = _gather(graph, np.vstack(parts), positions, column)
        columns += columns_of(encoded, width, field=column.field)
    return columns


def category_codes(graph: Graph, column: Column, categories: list[Any]) -> Column:
    """The codes of a pandas category. A missing or unknown value is NaN, as in pandas."""
    if column.field and column.is_raw:
        column.field.add_categories(categories)
        column.field.is_coded = True
    codes = {value: code for code, value in enumerate(categories)}
    tensor = graph.doubles(graph.look_up(column, codes, missing=-1, unknown=-1))
    return Column(graph.where(graph.equals(tensor, -1), np.nan, tensor), 0, 1, field=column.field)


def categorical_dtypes(table: Table) -> dict[int, Any]:
    """The dtypes of a DataFrame's `category` columns, by position."""
    dtypes = table.data.dtypes if hasattr(table.data, "columns") else []
    return {index: dtype for index, dtype in enumerate(dtypes) if dtype.name == "category"}
