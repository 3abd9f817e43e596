"""Logarithms, PowerTransformer and QuantileTransformer.

ONNX Runtime and NumPy differ in the last bit of such functions. So each column keeps Python's own
function, with which the trees that follow move their thresholds to before the step.
"""

import copy
from functools import partial
from typing import Any

import numpy as np

from tenon_ml._errors import require
from tenon_ml._export import Array
from tenon_ml._tabular.graph import Column, Graph, Table, Unsupported, columns_of, moved
from tenon_ml._tabular.monotone import interpolate
from tenon_ml._tabular.numeric import standard_scaler
from tenon_ml._tabular.precision import dtypes_of, note_overflow, rounded_where_float32

OPERATORS = {np.log: "Log", np.exp: "Exp", np.sqrt: "Sqrt", np.abs: "Abs"}
BASES = {np.log2: 2, np.log10: 10}
# The functions that never fall, each with the lowest input that it takes.
LOWEST_INPUTS = {np.log1p: -1, **dict.fromkeys([np.log, np.sqrt, *BASES], 0)}
# QuantileTransformer keeps its normal output this far from 0 and 1.
QUANTILE_MARGIN = 1e-7
NORMAL_POINTS = 4001


def _log1p(graph: Graph, tensor: str) -> str:
    """log(1 + x), corrected for the digits of a small x that the sum loses."""
    total = graph.add("Add", tensor, graph.constant(1))
    kept = graph.add("Sub", total, graph.constant(1))
    corrected = graph.add("Mul", graph.add("Log", total), graph.add("Div", tensor, kept))
    return graph.add("Where", graph.equals(kept, 0), tensor, corrected)


def _expm1(graph: Graph, tensor: str) -> str:
    return graph.add("Sub", graph.add("Exp", tensor), graph.constant(1))


def apply_function(graph: Graph, function: Any, tensor: str) -> str:
    """Applies one of the NumPy functions that ONNX has too."""
    if function is None:
        return tensor
    if function is np.log1p:
        return _log1p(graph, tensor)
    if function is np.expm1:
        return _expm1(graph, tensor)
    if function is np.square:
        return graph.add("Mul", tensor, tensor)
    if function in BASES:
        return graph.add("Div", graph.add("Log", tensor), graph.constant(np.log(BASES[function])))
    if function in OPERATORS:
        return graph.add(OPERATORS[function], tensor)
    name = getattr(function, "__name__", function)
    raise Unsupported(
        f"it calls the Python function {name}. Move that to preprocess or postprocess in the app"
    )


def _call(function: Any, lowest: float, dtype: Any, values: Array) -> Array:
    inputs = np.clip(values, lowest, np.finfo(np.float32).max).astype(dtype)
    return np.asarray(function(inputs[:, None]), float).ravel()


def _curved(
    graph: Graph, table: Table, tensor: str, functions: list[Any], lowest: float, output: Any
) -> list[Column]:
    dtypes = [np.float32 if dtype == np.float32 else np.float64 for dtype in dtypes_of(output)]
    traced = [
        column.then_roughly(partial(_call, function, lowest, dtype))
        for column, function, dtype in zip(table.columns, functions, dtypes, strict=True)
    ]
    return rounded_where_float32(graph, moved(traced, tensor), output)


def function_transformer(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    if step.func is None:
        return table.columns
    width = len(table.columns)
    # The function comes first, since it is the cause to name if the columns hold text.
    apply_function(Graph(), step.func, "")
    tensor = apply_function(graph, step.func, graph.numbers(table.columns))
    graph.may_leave_domain = True
    if step.func in LOWEST_INPUTS:
        return _curved(graph, table, tensor, [step.func] * width, LOWEST_INPUTS[step.func], output)
    if step.func is np.square:
        note_overflow(graph, "np.square", output)
    if step.func is np.abs and any(dtype.kind == "i" for dtype in dtypes_of(output)):
        note_overflow(graph, "np.abs", output, max_bytes=2)
    return rounded_where_float32(graph, columns_of(tensor, width), output)


def _for_one_column(step: Any, **attributes: Any) -> Any:
    """The transform of a copy of the step that has only one of its columns."""
    single = copy.copy(step)
    vars(single).pop("feature_names_in_", None)
    vars(single).update(
        attributes, n_features_in_=1, _sklearn_output_config={"transform": "default"}
    )
    return single.transform


def _box_cox(graph: Graph, logarithms: str, lambdas: Array) -> str:
    is_zero = np.abs(lambdas) < np.spacing(1.0)
    divisors = graph.constant(np.where(is_zero, 1, lambdas))
    powers = graph.add("Div", _expm1(graph, graph.add("Mul", logarithms, divisors)), divisors)
    return graph.add("Where", graph.constant(is_zero, bool), logarithms, powers)


def power_transformer(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    numbers = graph.numbers(table.columns)
    lambdas = step.lambdas_.astype(float)
    if step.method == "box-cox":
        lowest = float(np.finfo(np.float32).tiny)
        is_invalid = graph.add("LessOrEqual", numbers, graph.constant(0))
        numbers = graph.rejecting(numbers, is_invalid, "Box-Cox takes only positive numbers")
        tensor = _box_cox(graph, graph.add("Log", numbers), lambdas)
    else:
        lowest = float(np.finfo(np.float32).min)
        logarithms = _log1p(graph, graph.add("Abs", numbers))
        negative = graph.add("Neg", _box_cox(graph, logarithms, 2 - lambdas))
        is_negative = graph.add("Less", numbers, graph.constant(0))
        tensor = graph.add("Where", is_negative, negative, _box_cox(graph, logarithms, lambdas))
    functions = [
        _for_one_column(step, lambdas_=step.lambdas_[[index]], standardize=False)
        for index in range(len(lambdas))
    ]
    columns = _curved(graph, table, tensor, functions, lowest, output)
    if not step.standardize:
        return columns
    return standard_scaler(graph, step._scaler, Table(columns, output), output)


def _normal_quantiles(graph: Graph, shares: str) -> str:
    """ONNX lacks this function. It is nearly straight in the log-odds, so a table does."""
    special = require("scipy.special", "scipy")
    limit = special.logit(1 - QUANTILE_MARGIN)
    points = np.linspace(-limit, limit, NORMAL_POINTS)
    odds = graph.add("Div", shares, graph.add("Sub", graph.constant(1), shares))
    return interpolate(graph, graph.add("Log", odds), points, special.ndtri(special.expit(points)))


def quantile_transformer(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    if table.is_sparse:
        raise Unsupported("it takes a sparse matrix")
    numbers = graph.numbers(table.columns)
    quantiles, references = step.quantiles_.T, step.references_
    # A value that several quantiles share lies halfway between the first and the last of them.
    rising = interpolate(graph, numbers, quantiles, references)
    falling = interpolate(graph, graph.add("Neg", numbers), -quantiles[:, ::-1], references[::-1])
    shares = graph.add("Mul", graph.add("Add", rising, falling), graph.constant(0.5))
    is_normal = step.output_distribution == "normal"
    margin = QUANTILE_MARGIN if is_normal else 0
    is_top = graph.add("GreaterOrEqual", numbers, graph.constant(quantiles[:, -1] - margin))
    is_bottom = graph.add("LessOrEqual", numbers, graph.constant(quantiles[:, 0] + margin))
    shares = graph.where(is_bottom, 0, graph.where(is_top, 1, shares))
    functions = [
        _for_one_column(step, quantiles_=step.quantiles_[:, [index]])
        for index in range(len(quantiles))
    ]
    tensor = _normal_quantiles(graph, shares) if is_normal else shares
    return _curved(graph, table, tensor, functions, float(np.finfo(np.float32).min), output)
