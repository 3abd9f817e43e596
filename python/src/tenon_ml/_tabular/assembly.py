"""The whole ONNX model: its inputs, its outputs, and what the server must know of each column."""

import json
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import onnx
from onnx import ModelProto, TensorProto, helper

from tenon_ml._errors import PackError
from tenon_ml._export import Array
from tenon_ml._tabular import steps
from tenon_ml._tabular.example import Example
from tenon_ml._tabular.fields import MISSING_TEXT, Field
from tenon_ml._tabular.graph import ML_DOMAIN, Column, Graph, Table
from tenon_ml._tabular.labels import label_array
from tenon_ml._tabular.libraries import feature_names, is_booster, is_classifier

IR_VERSION = 10
COLUMNS_KEY = "tenon.columns.1"
# A longer list would swamp the OpenAPI document. The graph itself rejects unknown values too.
MAX_LISTED_CATEGORIES = 1000


@dataclass(frozen=True)
class Converted:
    onnx: ModelProto
    graph: Graph
    # For each of the model's inputs, the positions of its fields in the example.
    inputs: dict[str, list[int]]
    # A model with the same inputs, which says for each row whether it has tied neighbours.
    tie_finder: ModelProto | None

    @property
    def used(self) -> list[int]:
        return [index for indexes in self.inputs.values() for index in indexes]


def _inputs(model: Any, example: Example) -> dict[str, list[int]]:
    """One table, or an input for each column if the model picks them by name or they differ."""
    fields = example.fields
    is_mixed = len({field.is_numeric for field in fields}) > 1
    has_names = example.container == "frame" and feature_names(model) is not None
    declared = [model, *model.get_params().values()] if has_names and not is_booster(model) else []
    if not is_mixed and not any(hasattr(step, "transformers_") for step in declared):
        return {"input": list(range(len(fields)))}
    inputs: dict[str, list[int]] = {}
    for index, field in enumerate(fields):
        # Requests may name the inputs, so these are spelled as skl2onnx spells them.
        stem = re.sub(r"^(?=[0-9]|$)", "_", re.sub(r"[^\w+]", "_", field.name))
        name, copy = stem, 0
        while name in inputs:
            copy += 1
            name = f"{stem}{copy}"
        inputs[name] = [index]
    return inputs


def _input_columns(graph: Graph, example: Example, inputs: dict[str, list[int]]) -> list[Column]:
    columns = []
    for name, indexes in inputs.items():
        for position, index in enumerate(indexes):
            field = example.fields[index]
            columns.append(
                Column(
                    name,
                    position,
                    len(indexes),
                    is_text=not field.is_numeric,
                    field=field,
                    trace=np.asarray if field.is_numeric else None,
                    is_raw=True,
                    missing=field.marker,
                )
            )
    # Python holds these as float32 before the first step.
    narrow = [index for index, field in enumerate(example.fields) if field.is_float32]
    if narrow:
        for index, column in zip(narrow, graph.rounded([columns[i] for i in narrow]), strict=True):
            columns[index] = replace(column, is_raw=True)
    return columns


class _Outputs:
    """Adds the model's outputs under names that no input has."""

    def __init__(self, graph: Graph, taken: list[str]) -> None:
        self.graph = graph
        self.taken = taken
        self.declared: list[onnx.ValueInfoProto] = []

    def _free(self, name: str) -> str:
        return self._free(f"{name}_") if name in self.taken else name

    def tensor(self, name: str, tensor: str, element: int, shape: list[int | None]) -> None:
        name = self._free(name)
        if element != TensorProto.STRING:
            tensor = self.graph.add("Cast", tensor, to=element)
        self.graph.nodes.append(helper.make_node("Identity", [tensor], [name]))
        self.declared.append(helper.make_tensor_value_info(name, element, shape))

    def rows(self, name: str, tensor: str, element: int, like: Array) -> None:
        shaped = self.graph.reshape(tensor, -1, *like.shape[1:])
        self.tensor(name, shaped, element, [None, *like.shape[1:]])

    def probabilities(self, tensor: str, classes: Array) -> None:
        """The server reads the classes from the ZipMap."""
        name = self._free("output_probability")
        is_text = classes.dtype == object
        labels: dict[str, Any] = {
            "classlabels_strings" if is_text else "classlabels_int64s": classes.tolist()
        }
        # The server's signature shows the name of the ZipMap's input.
        inputs = [self._free("probabilities")]
        self.graph.nodes.append(helper.make_node("Cast", [tensor], inputs, to=TensorProto.FLOAT))
        self.graph.nodes.append(
            helper.make_node("ZipMap", inputs, [name], domain=ML_DOMAIN, **labels)
        )
        row = helper.make_map_type_proto(
            TensorProto.STRING if is_text else TensorProto.INT64,
            helper.make_tensor_type_proto(TensorProto.FLOAT, None),
        )
        self.declared.append(helper.make_value_info(name, helper.make_sequence_type_proto(row)))


def _add_outputs(outputs: _Outputs, model: Any, table: Table, expected: list[Array]) -> None:
    graph = outputs.graph
    if not hasattr(model, "predict"):
        columns = steps.transform(graph, model, table).columns
        if all(column.is_text for column in columns):
            outputs.rows("variable", graph.texts(columns), TensorProto.STRING, expected[0])
        else:
            outputs.rows("variable", graph.numbers(columns), TensorProto.DOUBLE, expected[0])
        return
    prediction = steps.predict(graph, model, table)
    if not is_classifier(model):
        element = TensorProto.DOUBLE if expected[0].dtype.kind == "f" else TensorProto.INT64
        outputs.rows("prediction", prediction.values, element, expected[0])
        return
    element = TensorProto.STRING if isinstance(expected[0].flat[0], str) else TensorProto.INT64
    name = "output_label" if len(expected) > 1 else "prediction"
    outputs.rows(name, prediction.values, element, expected[0])
    if len(expected) == 1 or prediction.probabilities is None:
        return
    if expected[0].ndim == 1:
        outputs.probabilities(prediction.probabilities, label_array(model.classes_))
    elif expected[1].ndim == 2:
        outputs.rows("probabilities", prediction.probabilities, TensorProto.FLOAT, expected[1])
    else:
        shape = [expected[1].shape[0], None, expected[1].shape[2]]
        outputs.tensor("probabilities", prediction.probabilities, TensorProto.FLOAT, shape)


def _reads(node: onnx.NodeProto) -> set[str]:
    """The tensors that a node reads, also inside its loops."""
    inner = [part for attribute in node.attribute for part in attribute.g.node]
    return set(node.input).union(*map(_reads, inner))


def _needed(
    graph: Graph, outputs: list[onnx.ValueInfoProto]
) -> tuple[list[onnx.NodeProto], set[str]]:
    """The nodes and the tensors on which the outputs depend."""
    tensors = {output.name for output in outputs}
    nodes = []
    for node in reversed(graph.nodes):
        if tensors.intersection(node.output):
            nodes.append(node)
            tensors |= _reads(node)
    return nodes[::-1], tensors


def _model(
    graph: Graph, name: str, inputs: list[onnx.ValueInfoProto], outputs: list[onnx.ValueInfoProto]
) -> ModelProto:
    nodes, tensors = _needed(graph, outputs)
    constants = [constant for constant in graph.constants if constant.name in tensors]
    return helper.make_model(
        helper.make_graph(nodes, name, inputs, outputs, constants),
        producer_name="tenon_ml",
        ir_version=IR_VERSION,
        opset_imports=[helper.make_opsetid(*opset) for opset in graph.opsets.items()],
    )


def _tie_finder(graph: Graph, inputs: list[onnx.ValueInfoProto]) -> ModelProto | None:
    if not graph.ties:
        return None
    output = helper.make_tensor_value_info(graph.join(graph.ties), TensorProto.BOOL, None)
    return _model(graph, "ties", inputs, [output])


def convert(model: Any, example: Example, expected: list[Array]) -> Converted:
    graph = Graph()
    inputs = _inputs(model, example)
    table = Table(_input_columns(graph, example, inputs), example.for_python(example.rows))
    outputs = _Outputs(graph, list(inputs))
    _add_outputs(outputs, model, table, expected)

    _, needed = _needed(graph, outputs.declared)
    # A column that a ColumnTransformer drops is no input.
    inputs = {
        name: indexes
        for name, indexes in inputs.items()
        if name in needed or example.fields[indexes[0]] in graph.read_fields
    }
    declared = []
    for name, indexes in inputs.items():
        for field in (example.fields[index] for index in indexes):
            if field.kind == "other":
                raise PackError(
                    f'The column "{field.name}" holds values of several types, or of a type that '
                    f"JSON lacks (its dtype is {field.dtype}). Make it numbers, booleans or text."
                )
            if field.dtype == np.float16:
                graph.caveats.append(
                    "The example has float16 columns, and the server does not round a request's "
                    "numbers to float16. Use float32 or float64, and fit the model again."
                )
        element = TensorProto.DOUBLE if field.is_numeric else TensorProto.STRING
        declared.append(helper.make_tensor_value_info(name, element, [None, len(indexes)]))
    whole = _model(graph, type(model).__name__, declared, outputs.declared)
    return Converted(whole, graph, inputs, _tie_finder(graph, declared))


def _rules(field: Field, may_be_boolean: bool) -> dict[str, Any]:
    rules: dict[str, Any] = {"nullable": field.is_nullable}
    if field.kind == "boolean":
        return {**rules, "boolean": True, "example": False}
    if field.categories:
        rules["example"] = field.categories[0]
    # A request's 0.1 is a float32 category only after the graph has rounded it.
    if (
        field.is_closed
        and 0 < len(field.categories) <= MAX_LISTED_CATEGORIES
        and not field.is_float32
    ):
        rules["values"] = field.categories
    return {**rules, "boolean": True} if may_be_boolean else rules


def describe_columns(converted: Converted, example: Example) -> None:
    """Tells the server which columns take booleans or null, and which only some values."""
    # A fitted model does not say which of a DataFrame's columns were booleans.
    may_be_boolean = example.is_made_up and example.container == "frame"
    rules = {
        name: [_rules(example.fields[index], may_be_boolean) for index in indexes]
        for name, indexes in converted.inputs.items()
    }
    description = json.dumps(
        {"missingText": MISSING_TEXT, "inputs": rules}, default=np.generic.item
    )
    helper.set_model_props(converted.onnx, {COLUMNS_KEY: description})
