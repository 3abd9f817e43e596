"""Steps that skl2onnx converts. Each becomes a part of the graph, in doubles where that works."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import onnx
import onnx.inliner

from tenon_ml._errors import require
from tenon_ml._export import Array, open_session
from tenon_ml._tabular.fields import MISSING_TEXT, is_missing
from tenon_ml._tabular.graph import (
    ML_DOMAIN,
    OPSET,
    Column,
    Graph,
    Prediction,
    Table,
    Unsupported,
    columns_of,
    moved,
)
from tenon_ml._tabular.libraries import answers, dense, is_classifier, parts_of, picks_columns
from tenon_ml._tabular.lowercase import lowercased, lowercasing_locale
from tenon_ml._tabular.sklearn_trees import read_members

SAMPLE_ROWS = 64
OPSETS = {"": OPSET, ML_DOMAIN: 3}
# A conversion in doubles that is this close needs no second try in float32.
SMALL_ERROR = 1e-5


@dataclass(frozen=True)
class Input:
    name: str
    columns: list[Column]
    sample: Array


@dataclass(frozen=True)
class Conversion:
    model: onnx.ModelProto
    dtype: Any
    # The outputs that stand for the original's answers.
    outputs: list[str]
    error: float


def _inputs(model: Any, table: Table) -> list[Input]:
    sample = dense(table.data[:SAMPLE_ROWS])
    sample = sample.reshape(len(sample), -1)
    if picks_columns(model) and hasattr(table.data, "columns"):
        return [
            Input(str(name), [table.columns[index]], sample[:, [index]])
            for index, name in enumerate(table.data.columns)
        ]
    if len({column.is_text for column in table.columns}) > 1:
        raise Unsupported("it takes text and numbers together")
    return [Input("input", table.columns, sample)]


def _feed(source: Input, dtype: Any) -> Array:
    is_text = source.columns[0].is_text
    if source.sample.dtype != object:
        return source.sample.astype(object if is_text else dtype)
    missing = MISSING_TEXT if is_text else np.nan
    filled = np.where(np.vectorize(is_missing)(source.sample), missing, source.sample)
    return filled.astype(object if is_text else dtype)


def _adapt(graph: onnx.GraphProto) -> None:
    """Makes a whole model fit to be a part of another."""
    for node in graph.node:
        if node.op_type == "StringNormalizer":
            node.attribute.append(onnx.helper.make_attribute("locale", lowercasing_locale()))
        if node.op_type == "ZipMap":
            node.CopyFrom(onnx.helper.make_node("Identity", node.input, node.output, node.name))
    # The runtime works out the outputs' types, which the converter often declares wrongly.
    for output in graph.output:
        output.ClearField("type")
    del graph.value_info[:]


def _error(found: Array, expected: Array) -> float:
    if found.size != expected.size:
        return np.inf
    found = found.reshape(expected.shape)
    if found.dtype.kind != "f":
        return float(np.mean(found != expected))
    expected = expected.astype(float)
    errors = np.abs(found - expected) / (1 + np.abs(expected))
    return float(
        np.where(np.isnan(found) & np.isnan(expected), 0, np.nan_to_num(errors, nan=1)).max()
    )


def _try(
    model: Any, inputs: list[Input], expected: list[Array], dtype: Any, first: int
) -> Conversion:
    types = require("skl2onnx.common.data_types")
    number_type = types.DoubleTensorType if dtype == np.float64 else types.FloatTensorType
    declared = []
    for source in inputs:
        tensor_type = types.StringTensorType if source.columns[0].is_text else number_type
        declared.append((source.name, tensor_type([None, len(source.columns)])))
    converted = require("skl2onnx").convert_sklearn(model, "step", declared, "", OPSETS)
    if converted.functions:
        converted = onnx.inliner.inline_local_functions(converted)
    _adapt(converted.graph)
    outputs = [output.name for output in converted.graph.output][first:][: len(expected)]
    feeds = {name: _feed(source, dtype) for name, source in _used(converted, inputs).items()}
    found = open_session(converted).run(outputs, feeds)
    if len(found) < len(expected):
        raise Unsupported("skl2onnx gives no probabilities for it")
    if any(isinstance(output, list) for output in found):
        raise Unsupported("it gives a list of tables, which the server cannot answer with")
    error = max(_error(*pair) for pair in zip(found, expected, strict=True))
    return Conversion(converted, dtype, outputs, error)


def _used(converted: onnx.ModelProto, inputs: list[Input]) -> dict[str, Input]:
    """The converter drops the inputs that no step reads, and respells the names of the rest."""
    by_letters = {"".join(filter(str.isalnum, source.name)): source for source in inputs}
    names = [value.name for value in converted.graph.input]
    return {name: by_letters["".join(filter(str.isalnum, name))] for name in names}


def _reason(error: Exception) -> str:
    if isinstance(error, Unsupported):
        return str(error)
    if type(error).__name__ in ("MissingShapeCalculator", "MissingConverter"):
        return "neither Tenon nor skl2onnx has a converter for it, or for an estimator inside it"
    return f"skl2onnx or ONNX Runtime fails on it ({' '.join(str(error).split())[:400]})"


def _add_prefix(part: onnx.GraphProto, prefix: str) -> None:
    """Renames everything. onnx.compose misses the outer constants that a loop's body reads."""
    named: list[Any] = [*part.input, *part.output, *part.value_info, *part.initializer, *part.node]
    for item in named:
        item.name = item.name and prefix + item.name
    for node in part.node:
        node.input[:] = [name and prefix + name for name in node.input]
        node.output[:] = [name and prefix + name for name in node.output]
        for attribute in node.attribute:
            if attribute.HasField("g"):
                _add_prefix(attribute.g, prefix)


def _splice(graph: Graph, conversion: Conversion, inputs: list[Input]) -> list[str]:
    prefix = graph.name("step") + "/"
    for name, source in _used(conversion.model, inputs).items():
        if source.columns[0].is_text:
            tensor = graph.texts(source.columns)
        else:
            tensor = graph.numbers(source.columns)
            tensor = tensor if conversion.dtype == np.float64 else graph.floats(tensor)
        graph.nodes.append(onnx.helper.make_node("Identity", [tensor], [prefix + name]))
    part = conversion.model.graph
    _add_prefix(part, prefix)
    graph.nodes.extend(part.node)
    graph.constants.extend(part.initializer)
    for opset in conversion.model.opset_import:
        graph.opsets.setdefault(opset.domain, opset.version)
    return [prefix + name for name in conversion.outputs]


def _convert(
    graph: Graph, model: Any, table: Table, expected: list[Array], first: int
) -> list[str]:
    """Adds the conversion that comes closest to the original. `first` is its first output."""
    inputs = _inputs(model, table)
    # scikit-learn's trees round their input to float32, which skl2onnx leaves out in doubles.
    has_trees = any(hasattr(part, "tree_") for part in parts_of(model))
    conversions = []
    reason = ""
    for dtype in [np.float32] if has_trees else [np.float64, np.float32]:
        try:
            conversions.append(_try(model, inputs, expected, dtype, first))
        # The converter and the runtime raise errors of many classes.
        except Exception as error:
            reason = _reason(error)
        if conversions and conversions[0].error <= SMALL_ERROR:
            break
    if not conversions:
        raise Unsupported(reason)
    best = min(conversions, key=lambda conversion: conversion.error)
    graph.delegated[type(model).__name__] = best.dtype
    if best.error > SMALL_ERROR and type(model).__name__ not in graph.inexact:
        graph.inexact.append(type(model).__name__)
    if has_trees and hasattr(model, "estimators_") and (trees := read_members(model)):
        graph.forests.append((graph.rounded(table.columns), trees))
    return _splice(graph, best, inputs)


def delegate_transform(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    expected = dense(output[:SAMPLE_ROWS])
    if getattr(step, "lowercase", False) and not step.preprocessor:
        # skl2onnx lowercases letter by letter, which leaves a lowercase text as it is.
        texts = lowercased(graph, graph.reshape(graph.texts(table.columns), -1))
        table = Table(moved(table.columns, graph.reshape(texts, -1, 1)), table.data)
    # A step that can also predict, such as KMeans, gives its labels first.
    [tensor] = _convert(graph, step, table, [expected], first=-1)
    width = expected.size // len(expected)
    return columns_of(graph.reshape(graph.doubles(tensor), -1, width), width)


def delegate_prediction(graph: Graph, model: Any, table: Table) -> Prediction:
    expected = answers(model, table.data[:SAMPLE_ROWS])
    if graph.may_leave_domain and not any(column.is_text for column in table.columns):
        checked = graph.finite(graph.numbers(table.columns))
        table = Table(moved(table.columns, checked), table.data)
    values, *rest = _convert(graph, model, table, expected, first=0)
    if not is_classifier(model) and expected[0].dtype.kind == "f":
        values = graph.reshape(graph.doubles(values), -1, expected[0].size // len(expected[0]))
    scores = None
    if isinstance(model, require("sklearn.linear_model._base").LinearClassifierMixin):
        weights = graph.constant(dense(model.coef_).reshape(-1, len(table.columns)).T)
        product = graph.add("MatMul", graph.numbers(table.columns), weights)
        scores = graph.add("Add", product, graph.constant(model.intercept_))
    return Prediction(values, graph.doubles(rest[0]) if rest else None, scores)
