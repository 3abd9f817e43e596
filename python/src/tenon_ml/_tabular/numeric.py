"""Scalers and other steps on numbers, with the same operations in the same order as scikit-learn.

A tree's threshold is often exactly a scaled value, so the last bit decides the prediction.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tenon_ml._export import Array
from tenon_ml._tabular.graph import (
    Column,
    Graph,
    Table,
    Trace,
    columns_of,
    moved,
    to_float32,
)
from tenon_ml._tabular.libraries import dense
from tenon_ml._tabular.precision import note_overflow

OPERATIONS: dict[str, Callable[[Any, Any], Array]] = {
    "Add": np.add,
    "Sub": np.subtract,
    "Mul": np.multiply,
    "Div": np.divide,
    "Max": np.maximum,
    "Min": np.minimum,
}
# An operator, and its right operand: one number, or one for each column.
Operation = tuple[str, Any]


def is_float32(data: Any) -> bool:
    dtypes = list(data.dtypes) if hasattr(data, "columns") else [data.dtype]
    return all(dtype == np.float32 for dtype in dtypes)


def _apply(operator: str, operand: float, values: Array) -> Array:
    return OPERATIONS[operator](values, operand)


def _compute(
    graph: Graph, columns: list[Column], operations: list[Operation], in_float32: bool
) -> list[Column]:
    for operator, operand in operations:
        operands = np.broadcast_to(np.asarray(operand, float), len(columns))
        before = graph.numbers(columns)
        after = graph.add(operator, before, graph.constant(operands))
        if operator in ("Max", "Min"):
            after = graph.add("Where", graph.add("IsNaN", before), before, after)
        traced = [
            column.then(partial(_apply, operator, number))
            for column, number in zip(columns, operands, strict=True)
        ]
        columns = moved(traced, after)
        if in_float32:
            columns = graph.rounded(columns)
    return columns


def _centre_and_divide(table: Table, centre: Any, scale: Any) -> list[Operation]:
    operations: list[Operation] = [] if centre is None else [("Sub", centre)]
    if scale is not None:
        operations.append(("Mul", 1 / scale) if table.is_sparse else ("Div", scale))
    return operations


def _clip(scaler: Any, low: float, high: float) -> list[Operation]:
    return [("Max", low), ("Min", high)] if getattr(scaler, "clip", False) else []


def _rounds_its_statistics(scaler: Any) -> bool:
    """Whether StandardScaler casts its mean and scale to float32, as later releases do."""
    probe = type(scaler)().fit(np.array([[0.1], [0.2], [0.7]]))
    values = np.linspace(0, 1, 64, dtype=np.float32)[:, None]
    rounded = (values - probe.mean_.astype(np.float32)) / probe.scale_.astype(np.float32)
    return np.array_equal(dense(probe.transform(values)), rounded)


def standard_scaler(graph: Graph, scaler: Any, table: Table, output: Any) -> list[Column]:
    operations = _centre_and_divide(
        table, scaler.mean_ if scaler.with_mean else None, scaler.scale_
    )
    if is_float32(output) and not table.is_sparse and _rounds_its_statistics(scaler):
        operations = [(operator, to_float32(operand)) for operator, operand in operations]
    return _compute(graph, table.columns, operations, is_float32(output))


def robust_scaler(graph: Graph, scaler: Any, table: Table, output: Any) -> list[Column]:
    operations = _centre_and_divide(table, scaler.center_, scaler.scale_)
    return _compute(graph, table.columns, operations, is_float32(output))


def max_abs_scaler(graph: Graph, scaler: Any, table: Table, output: Any) -> list[Column]:
    operations = _centre_and_divide(table, None, scaler.scale_) + _clip(scaler, -1, 1)
    return _compute(graph, table.columns, operations, is_float32(output))


def min_max_scaler(graph: Graph, scaler: Any, table: Table, output: Any) -> list[Column]:
    operations = [("Mul", scaler.scale_), ("Add", scaler.min_)]
    operations += _clip(scaler, *scaler.feature_range)
    return _compute(graph, table.columns, operations, is_float32(output))


def weighted(graph: Graph, columns: list[Column], weight: float, output: Any) -> list[Column]:
    if isinstance(weight, int) and weight != 1:
        note_overflow(graph, f"the transformer weight {weight}", output)
    product = _compute(graph, columns, [("Mul", weight)], is_float32(output))
    return (
        product if weight > 0 else [replace(column, trace=None, anchor=None) for column in product]
    )


def selector(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    return [table.columns[index] for index in step.get_support(indices=True)]


def binarizer(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    threshold = np.float32(step.threshold) if is_float32(output) else step.threshold
    is_above = graph.add("Greater", graph.numbers(table.columns), graph.constant(threshold))
    traced = [column.then(lambda values: 1.0 * (values > threshold)) for column in table.columns]
    return moved(traced, graph.doubles(is_above))


def discretizer(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    inputs = graph.rounded(table.columns) if is_float32(output) else table.columns
    columns = []
    for column, all_edges in zip(inputs, step.bin_edges_, strict=True):
        edges = all_edges[1:-1]
        # The first edge makes a bin's number one too high, and gives a constant column its bin.
        lower_edges = graph.constant([-np.inf, *edges])
        reached = graph.add("GreaterOrEqual", graph.numbers([column]), lower_edges)
        total = graph.add("ReduceSum", graph.doubles(reached), graph.integers([1]))
        bin_number = graph.add("Sub", total, graph.constant(1))
        if step.encode == "ordinal":
            trace: Trace = partial(np.digitize, bins=edges)
            columns += moved([column.then(trace)], bin_number)
        else:
            is_bin = graph.equals(bin_number, np.arange(len(edges) + 1))
            columns += columns_of(graph.doubles(is_bin), len(edges) + 1)
    return columns


def polynomial(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    """Multiplies each term's factors from the last to the first, one degree at a time."""
    width = len(table.columns)
    numbers = graph.numbers(table.columns)
    # The extra column of ones fills up the terms of a lower degree.
    padded = graph.add("Pad", numbers, graph.integers([0, 0, 0, 1]), graph.constant(1))
    degree = max(1, int(step.powers_.sum(axis=1).max()))
    factors = np.full((len(step.powers_), degree), width)
    for term, powers in enumerate(step.powers_):
        factors[term, : powers.sum()] = np.repeat(np.arange(width), powers)[::-1]
    product = graph.pick(padded, factors[:, 0])
    for position in range(1, degree):
        product = graph.add("Mul", product, graph.pick(padded, factors[:, position]))
        if is_float32(output):
            product = graph.doubles(graph.floats(product))
    return columns_of(product, len(factors))
