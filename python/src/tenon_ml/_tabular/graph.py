"""Builds an ONNX graph, and remembers which tensor holds each column of a table."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby
from typing import TYPE_CHECKING, Any

import numpy as np
import onnx
from onnx import TensorProto, helper, numpy_helper

from tenon_ml._errors import PackError
from tenon_ml._export import Array
from tenon_ml._tabular.fields import MISSING_TEXT, Field

if TYPE_CHECKING:
    from tenon_ml._tabular.trees import Tree

OPSET = 21
ML_OPSET = 4
ML_DOMAIN = "ai.onnx.ml"
RUNTIME_DOMAIN = "com.microsoft"
ML_OPERATORS = ("LabelEncoder", "TreeEnsembleRegressor", "ZipMap")
# From here on, neighbouring integers share a double.
FIRST_INEXACT_INTEGER = 2**53

Trace = Callable[[Array], Array]


class Unsupported(Exception):
    """Tenon's own converter does not cover this use of a step. The message says what is lacking."""


class WrongGuess(Exception):
    """A field that is blank in the example has turned out to be numeric. Convert once more."""


def _chain(first: Trace, second: Trace) -> Trace:
    return lambda values: second(first(values))


@dataclass(frozen=True)
class Column:
    """One column of a tensor of doubles, or of text, that has a row for each item."""

    tensor: str
    index: int
    tensor_width: int
    is_text: bool = False
    # The input that alone decides this column.
    field: Field | None = None
    # Computes the column from that input. It never falls as the input grows.
    trace: Trace | None = None
    # The column before a step that ONNX computes only roughly, and Python's function from there.
    anchor: "tuple[Column, Trace] | None" = None
    # It has the input's own values, apart from missing ones.
    is_raw: bool = False
    # The Python value for which NaN, or the missing text, stands at this step.
    missing: Any = math.nan

    @property
    def title(self) -> str:
        """Names the column at the start of a message."""
        return f'The column "{self.field.name}"' if self.field else "A column"

    def then(self, step: Trace) -> "Column":
        """The column after a step that keeps the order of its values."""
        trace = None if self.trace is None else _chain(self.trace, step)
        anchor = self.anchor and (self.anchor[0], _chain(self.anchor[1], step))
        return replace(self, trace=trace, anchor=anchor, is_raw=False, missing=math.nan)

    def then_roughly(self, step: Trace) -> "Column":
        """The column after such a step, if ONNX may round its result otherwise than Python."""
        column = self.then(step)
        return column if self.anchor else replace(column, anchor=(self, step))


@dataclass(frozen=True)
class Table:
    """A step's input: its columns in the graph, and the example as Python has it at that step."""

    columns: list[Column]
    data: Any

    @property
    def is_sparse(self) -> bool:
        return hasattr(self.data, "toarray")


@dataclass(frozen=True)
class Prediction:
    """The tensors of an estimator's `predict`, `predict_proba` and `decision_function`."""

    values: str
    probabilities: str | None = None
    scores: str | None = None


def columns_of(tensor: str, width: int, *, field: Field | None = None) -> list[Column]:
    return [Column(tensor, index, width, field=field) for index in range(width)]


def moved(columns: Sequence[Column], tensor: str) -> list[Column]:
    """The same columns, now side by side in another tensor."""
    return [
        replace(column, tensor=tensor, index=index, tensor_width=len(columns))
        for index, column in enumerate(columns)
    ]


def to_float32(values: Array) -> Array:
    return values.astype(np.float32).astype(float)


class Graph:
    def __init__(self) -> None:
        self.nodes: list[onnx.NodeProto] = []
        self.constants: list[TensorProto] = []
        self.opsets = {"": OPSET, ML_DOMAIN: ML_OPSET}
        # Each group of trees with the columns that it splits on, for the check.
        self.forests: list[tuple[list[Column], list[Tree]]] = []
        # The classes of the steps that skl2onnx converted, and the precision of each.
        self.delegated: dict[str, Any] = {}
        # Those of them whose conversion differs from the original on the example.
        self.inexact: list[str] = []
        # Known ways in which the graph differs from Python, as warnings for the user.
        self.caveats: list[str] = []
        # Tensors that say for each row whether a step had to choose between equal neighbours.
        self.ties: list[str] = []
        # The fields that some step takes, even if the result does not depend on them.
        self.read_fields: set[Field | None] = set()
        # A step such as a logarithm can turn a valid number into NaN or an infinity.
        self.may_leave_domain = False
        self._numbers = count()

    def name(self, hint: str) -> str:
        # No input's name has a slash.
        return f"{hint}/{next(self._numbers)}"

    def constant(self, values: Any, dtype: Any = np.float64) -> str:
        name = self.name("constant")
        self.constants.append(numpy_helper.from_array(np.asarray(values, dtype=dtype), name))
        return name

    def integers(self, values: Any) -> str:
        return self.constant(values, np.int64)

    def add(self, operator: str, *inputs: str, **attributes: Any) -> str:
        """Adds a node, and returns the name of its output."""
        output = self.name(operator)
        domain = ML_DOMAIN if operator in ML_OPERATORS else None
        self.nodes.append(
            helper.make_node(operator, inputs, [output], output, domain=domain, **attributes)
        )
        return output

    def doubles(self, tensor: str) -> str:
        return self.add("Cast", tensor, to=TensorProto.DOUBLE)

    def floats(self, tensor: str) -> str:
        return self.add("Cast", tensor, to=TensorProto.FLOAT)

    def reshape(self, tensor: str, *shape: int) -> str:
        return self.add("Reshape", tensor, self.integers(shape))

    def pick(self, tensor: str, indexes: Any) -> str:
        return self.add("Gather", tensor, self.integers(indexes), axis=1)

    def join(self, tensors: Sequence[str]) -> str:
        return tensors[0] if len(tensors) == 1 else self.add("Concat", *tensors, axis=1)

    def equals(self, tensor: str, value: Any) -> str:
        return self.add(
            "Equal", tensor, self.constant(value, object if isinstance(value, str) else float)
        )

    def where(self, condition: str, value: Any, otherwise: str) -> str:
        """Puts a constant where the condition holds."""
        dtype = object if isinstance(value, str) else float
        return self.add("Where", condition, self.constant(value, dtype), otherwise)

    def gather_or_fail(self, table: str, positions: str, problem: str) -> str:
        """Fails at a position past the end. The server's answer has the name of the node."""
        result = self.add("Gather", table, positions)
        self.nodes[-1].name = self.name(problem)
        return result

    def rejecting(self, tensor: str, is_invalid: str, problem: str) -> str:
        """The same numbers, but the model fails if any of them is invalid."""
        positions = self.add("Cast", is_invalid, to=TensorProto.INT64)
        return self.add("Add", tensor, self.gather_or_fail(self.constant([0]), positions, problem))

    def finite(self, tensor: str) -> str:
        """The same numbers, but the model fails at NaN or an infinity."""
        is_invalid = self.add("IsNaN", self.add("Sub", tensor, tensor))
        return self.rejecting(tensor, is_invalid, "a function is not defined for this value")

    def matches(self, texts: str, pattern: str, padding: str) -> str:
        """The matches of a pattern in each text, as a tensor [rows, matches] padded at the end."""
        options = {"mark": 0, "mincharnum": 1, "pad_value": padding, "tokenexp": pattern}
        result = self.add("Tokenizer", texts, **options)
        self.nodes[-1].domain = RUNTIME_DOMAIN
        self.opsets[RUNTIME_DOMAIN] = 1
        return result

    def matrix(self, columns: Sequence[Column]) -> str:
        """One tensor with these columns, which are all text or all numbers."""
        parts = []
        for tensor, group in groupby(columns, lambda column: column.tensor):
            run = list(group)
            indexes = [column.index for column in run]
            is_whole = indexes == list(range(run[0].tensor_width))
            parts.append(tensor if is_whole else self.pick(tensor, indexes))
        return self.join(parts)

    def numbers(self, columns: Sequence[Column]) -> str:
        for column in columns:
            field = column.field
            if column.is_text and field and field.is_blank:
                field.kind = "number"
                field.is_blank = False
                raise WrongGuess
            if column.is_text or isinstance(column.missing, str):
                raise PackError(
                    f"{column.title} reaches a step that takes numbers, but does not hold numbers. "
                    "Give it a numeric dtype in the example, or encode it in the pipeline."
                )
        return self.matrix(columns)

    def texts(self, columns: Sequence[Column]) -> str:
        """One tensor with these columns, in which an imputer's text has replaced missing ones."""
        parts = []
        for column in columns:
            tensor = self.matrix([column])
            if isinstance(column.missing, str):
                tensor = self.where(self.equals(tensor, MISSING_TEXT), column.missing, tensor)
            parts.append(tensor)
        return self.join(parts)

    def rounded(self, columns: Sequence[Column]) -> list[Column]:
        """The columns rounded to float32, and held as doubles again."""
        tensor = self.doubles(self.floats(self.numbers(columns)))
        return moved([column.then(to_float32) for column in columns], tensor)

    def look_up(self, column: Column, mapping: dict[Any, int], missing: int, unknown: int) -> str:
        """Maps a column's values to integers. The result has the shape [rows, 1]."""
        tensor = self.matrix([column])
        fitting = {
            key: value for key, value in mapping.items() if isinstance(key, str) == column.is_text
        }
        for key in fitting:
            if isinstance(key, int | np.integer) and abs(int(key)) >= FIRST_INEXACT_INTEGER:
                raise PackError(
                    f"{column.title} has the category {key}. A request's numbers are doubles, "
                    "which cannot tell integers apart from 2^53 on. "
                    "Convert the column with astype(str), and fit the model again."
                )
        keys: dict[str, Any]
        if column.is_text:
            keys = {"keys_strings": [*map(str, fitting), MISSING_TEXT]}
        else:
            keys = {"keys_tensor": numpy_helper.from_array(np.array([*fitting, math.nan], float))}
        return self.add(
            "LabelEncoder",
            tensor,
            **keys,
            values_tensor=numpy_helper.from_array(np.array([*fitting.values(), missing], np.int64)),
            default_tensor=numpy_helper.from_array(np.array([unknown], np.int64)),
        )
