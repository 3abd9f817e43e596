"""KNeighborsClassifier, KNeighborsRegressor and KNNImputer.

scikit-learn's choice between equally near neighbours depends on its search tree, so no graph can
follow it. The graph tells the check which rows have such a tie.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import onnx
from onnx import TensorProto

from tenon_ml._errors import require
from tenon_ml._export import Array
from tenon_ml._tabular.fields import is_nan
from tenon_ml._tabular.graph import Column, Graph, Prediction, Table, Unsupported, columns_of
from tenon_ml._tabular.imputers import missing_indicator
from tenon_ml._tabular.labels import best_labels
from tenon_ml._tabular.libraries import dense, is_classifier
from tenon_ml._tabular.loops import repeat
from tenon_ml._tabular.precision import rounded_where_float32
from tenon_ml._tabular.text import normalized

POWERS = {"euclidean": 2, "l2": 2, "manhattan": 1, "cityblock": 1, "l1": 1, "chebyshev": np.inf}
# Two distances that differ by less than this share can change places through rounding.
TIE_MARGIN = 1e-6
# Values count as evenly spaced if they are within this share of a step from a grid.
GRID_MARGIN = 1e-3
# This distance stands for a training row that has no column in common with the request.
UNREACHABLE = 1e300


def _over_columns(graph: Graph, numbers: str, stored: Array, add: Callable[[str, str], str]) -> str:
    """Folds each column's differences into a matrix [rows, training rows] with `add(total, gaps)`.

    A matrix product would be faster, but would not give an equal row a distance of exactly zero.
    """
    stored_columns = graph.constant(stored.T)

    def add_column(total: str, index: str) -> str:
        values = graph.reshape(graph.add("Gather", numbers, index, axis=1), -1, 1)
        return add(total, graph.add("Sub", values, graph.add("Gather", stored_columns, index)))

    sizes = [graph.add("Shape", numbers, end=1), graph.integers([len(stored)])]
    zeros = graph.add("Expand", graph.constant(0), graph.add("Concat", *sizes, axis=0))
    return repeat(graph, graph.integers(stored.shape[1]), zeros, TensorProto.DOUBLE, add_column)


def _minkowski_distances(graph: Graph, model: Any, numbers: str) -> str:
    metric, options = model.effective_metric_, model.effective_metric_params_
    power = options.get("p") if metric == "minkowski" else POWERS.get(metric)
    if power is None or options.get("w") is not None:
        raise Unsupported(f"its metric={metric!r} has no converter")

    def add(total: str, gaps: str) -> str:
        if power == 2:
            return graph.add("Add", total, graph.add("Mul", gaps, gaps))
        sizes = graph.add("Abs", gaps)
        if power == np.inf:
            return graph.add("Max", total, sizes)
        powers = sizes if power == 1 else graph.add("Pow", sizes, graph.constant(power))
        return graph.add("Add", total, powers)

    total = _over_columns(graph, numbers, dense(model._fit_X), add)
    return total if power in (1, np.inf) else graph.add("Pow", total, graph.constant(1 / power))


def _cosine_distances(graph: Graph, model: Any, numbers: str) -> str:
    stored = require("sklearn.preprocessing").normalize(dense(model._fit_X).astype(float))
    cosines = graph.add("MatMul", normalized(graph, numbers, "l2"), graph.constant(stored.T))
    return graph.add("Max", graph.add("Sub", graph.constant(1), cosines), graph.constant(0))


def _smallest(graph: Graph, distances: str, count: int) -> tuple[str, str]:
    outputs = graph.name("distances"), graph.name("positions")
    inputs = [distances, graph.integers([count])]
    graph.nodes.append(onnx.helper.make_node("TopK", inputs, outputs, largest=0))
    return outputs


def _nearest(graph: Graph, distances: str, wanted: int, available: int) -> tuple[str, str, str]:
    """The neighbours' distances and positions, and whether the next row is as near as the last."""
    count = min(wanted, available)
    nearest, positions = _smallest(graph, distances, count)
    ranked, _ = _smallest(graph, distances, min(count + 1, available))
    reach = graph.add("Mul", graph.pick(ranked, [count - 1]), graph.constant(1 + TIE_MARGIN))
    is_close = graph.add("LessOrEqual", graph.pick(ranked, [-1]), reach)
    return nearest, positions, graph.add("And", is_close, graph.constant(count < available, bool))


def _row_sums(graph: Graph, tensor: str) -> str:
    return graph.add("ReduceSum", tensor, graph.integers([1]))


def _weights(graph: Graph, model: Any, distances: str) -> str:
    if callable(model.weights):
        raise Unsupported("its weights= is a Python function")
    is_reachable = graph.doubles(graph.add("Less", distances, graph.constant(UNREACHABLE)))
    if model.weights != "distance":
        return is_reachable
    # If some training rows equal the request, only those count.
    is_equal = graph.doubles(graph.equals(distances, 0))
    has_none_equal = graph.equals(_row_sums(graph, is_equal), 0)
    return graph.add("Where", has_none_equal, graph.add("Div", is_reachable, distances), is_equal)


def _mean(graph: Graph, targets: Array, positions: str, weights: str) -> str:
    """The weighted mean of the neighbours' rows in `targets`."""
    chosen = graph.add("Gather", graph.constant(targets), positions)
    products = graph.add("Mul", chosen, graph.add("Unsqueeze", weights, graph.integers([2])))
    total = graph.add("ReduceSum", products, graph.integers([1]), keepdims=0)
    return graph.add("Div", total, _row_sums(graph, weights))


def k_neighbours(graph: Graph, model: Any, table: Table) -> Prediction:
    if is_classifier(model) and model.outputs_2d_:
        raise Unsupported("it predicts several labels for a row")
    numbers = graph.numbers(table.columns)
    if graph.may_leave_domain:
        numbers = graph.finite(numbers)
    measure = _cosine_distances if model.effective_metric_ == "cosine" else _minkowski_distances
    distances = measure(graph, model, numbers)
    nearest, positions, is_tied = _nearest(graph, distances, model.n_neighbors, len(model._y))
    weights = _weights(graph, model, nearest)
    graph.ties.append(is_tied)
    if not is_classifier(model):
        return Prediction(_mean(graph, model._y.reshape(len(model._y), -1), positions, weights))
    votes = model._y[:, None] == np.arange(len(model.classes_))
    shares = _mean(graph, votes, positions, weights)
    return Prediction(best_labels(graph, model.classes_, shares), shares)


def _distances_with_gaps(graph: Graph, numbers: str, stored: Array) -> str:
    """The Euclidean distance in the columns that both rows have, scaled up to all columns."""

    def add(total: str, gaps: str) -> str:
        squares = graph.add("Mul", gaps, gaps)
        return graph.add("Add", total, graph.where(graph.add("IsNaN", squares), 0, squares))

    is_present = graph.doubles(graph.add("Not", graph.add("IsNaN", numbers)))
    shared = graph.add("MatMul", is_present, graph.constant(~np.isnan(stored.T)))
    mean = graph.add("Div", _over_columns(graph, numbers, stored, add), shared)
    distances = graph.add("Sqrt", graph.add("Mul", mean, graph.constant(stored.shape[1])))
    return graph.where(graph.equals(shared, 0), UNREACHABLE, distances)


def _imputed(graph: Graph, step: Any, values: str, stored: Array, distances: str) -> str:
    donors = np.flatnonzero(~np.isnan(stored))
    to_donors = graph.pick(distances, donors)
    nearest, positions, is_tied = _nearest(graph, to_donors, step.n_neighbors, len(donors))
    mean = _mean(graph, stored[donors, None], positions, _weights(graph, step, nearest))
    is_missing = graph.add("IsNaN", values)
    graph.ties.append(graph.add("And", is_missing, is_tied))
    # A row that has no neighbour gets the mean of the column.
    filling = graph.where(graph.add("IsNaN", mean), stored[donors].mean(), mean)
    return graph.add("Where", is_missing, filling, values)


def knn_imputer(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    if step.metric != "nan_euclidean" or not is_nan(step.missing_values):
        raise Unsupported("it has a metric= or a missing_values= of its own")
    distances = _distances_with_gaps(graph, graph.numbers(table.columns), step._fit_X)
    parts = []
    for column, stored in zip(table.columns, step._fit_X.T, strict=True):
        values = graph.numbers([column])
        if not np.isnan(stored).all():
            parts.append(_imputed(graph, step, values, stored, distances))
        elif step.keep_empty_features:
            parts.append(graph.add("Expand", graph.constant(0), graph.add("Shape", values)))
    columns = columns_of(graph.join(parts), len(parts))
    if step.add_indicator:
        columns += missing_indicator(graph, step.indicator_, table, output)
    return rounded_where_float32(graph, columns, output)


def _is_discrete(column: Array) -> bool:
    """Whether a column repeats a value, or has whole numbers, which a scaler may have scaled."""
    values = np.sort(column[~np.isnan(column)])
    if len(values) < 2:
        return False
    gaps = np.diff(values)
    if gaps.min() == 0 or np.all(values % 1 == 0):
        return True
    multiples = gaps / gaps.min()
    return np.allclose(multiples, np.round(multiples), rtol=0, atol=GRID_MARGIN)


def may_have_ties(part: Any) -> bool:
    """Whether an estimator's training rows make equal distances more than a freak of chance."""
    if getattr(part, "n_neighbors", None) is None or not hasattr(part, "_fit_X"):
        return False
    if hasattr(part._fit_X, "toarray"):
        return True
    is_discrete = [_is_discrete(column) for column in dense(part._fit_X).astype(float).T]
    # An imputer compares only the columns that a row has.
    return any(is_discrete) if hasattr(part, "missing_values") else all(is_discrete)
