"""LightGBM, read from its text format. It compares its input as doubles."""

from typing import Any

import numpy as np

from tenon_ml._export import Array
from tenon_ml._tabular.encoders import categorical_dtypes, category_codes
from tenon_ml._tabular.graph import Column, Graph, Prediction, Table, Unsupported, moved
from tenon_ml._tabular.labels import best_labels, both_classes, sigmoid, softmax
from tenon_ml._tabular.libraries import is_booster, is_classifier
from tenon_ml._tabular.trees import LEAF, Tree, bits_of, categorical_features, sum_trees

# The bits of a split's decision_type.
CATEGORICAL = 1
DEFAULT_LEFT = 2
ZERO_IS_MISSING = 4
NAN_IS_MISSING = 8
# LightGBM takes a value that is no further from zero than this for zero.
ZERO_THRESHOLD = float(np.float32(1e-35))

Section = dict[str, str]


def _section(text: str) -> Section:
    return {key: value for key, _, value in (line.partition("=") for line in text.splitlines())}


def _array(section: Section, key: str, dtype: Any = int) -> Array:
    return np.array(section.get(key, "").split(), dtype=dtype)


def _read_tree(section: Section) -> Tree:
    """The file numbers splits and leaves apart. Here the leaves follow the splits."""
    if section.get("is_linear") == "1":
        raise Unsupported("it has linear models in its leaves (linear_tree=True)")
    leaf_values = _array(section, "leaf_value", float)
    decisions = _array(section, "decision_type")
    thresholds = _array(section, "threshold", float)
    is_categorical = decisions & CATEGORICAL > 0
    # A split that saw no missing value in training takes NaN for zero.
    has_default = decisions & (ZERO_IS_MISSING | NAN_IS_MISSING) > 0
    missing_goes_left = np.where(has_default, decisions & DEFAULT_LEFT > 0, thresholds >= 0)
    bounds = _array(section, "cat_boundaries")
    words = _array(section, "cat_threshold", np.int64)
    categories = {}
    for node in np.flatnonzero(is_categorical):
        position = int(thresholds[node])
        categories[int(node)] = bits_of(words[bounds[position] : bounds[position + 1]])

    def with_leaves(splits: Array, filler: int = 0) -> Array:
        return np.concatenate([splits, np.full(len(leaf_values), filler)])

    def children(key: str) -> Array:
        nodes = _array(section, key)
        return with_leaves(np.where(nodes < 0, len(decisions) + ~nodes, nodes), LEAF)

    return Tree(
        children("left_child"),
        children("right_child"),
        with_leaves(_array(section, "split_feature")),
        with_leaves(thresholds),
        with_leaves(missing_goes_left & ~is_categorical),
        np.concatenate([np.zeros(len(decisions)), leaf_values])[:, None],
        categories,
    )


def _snap_to_zero(values: Array) -> Array:
    return np.where(np.abs(values) <= ZERO_THRESHOLD, 0, values)


def _round_large_integers(graph: Graph, table: Table, trees: list[Tree]) -> list[Column]:
    """LightGBM turns an array of integers into float32, which changes those past 2^24."""
    columns = list(table.columns)
    if not isinstance(table.data, np.ndarray) or table.data.dtype.kind not in "iu":
        return columns
    if all(np.abs(tree.threshold).max() < 2**24 for tree in trees):
        return columns
    for column in columns:
        if column.field:
            column.field.must_stay_whole = True
    return graph.rounded(columns)


def _features(
    graph: Graph, booster: Any, table: Table, sections: list[Section], trees: list[Tree]
) -> list[Column]:
    columns = _round_large_integers(graph, table, trees)
    learned = booster.pandas_categorical or []
    for index, categories in zip(categorical_dtypes(table), learned, strict=False):
        columns[index] = category_codes(graph, columns[index], categories)
    for index in categorical_features(trees):
        # A category's code is cut towards zero.
        code = graph.numbers([columns[index]])
        whole = graph.add("Floor", graph.add("Abs", code))
        is_negative = graph.add("LessOrEqual", code, graph.constant(-1))
        columns[index] = Column(
            graph.where(is_negative, -1, whole), 0, 1, field=columns[index].field
        )
    zero_becomes = np.zeros(len(columns))
    for section in sections:
        kinds = _array(section, "decision_type") & (CATEGORICAL | ZERO_IS_MISSING)
        zero_becomes[_array(section, "split_feature")[kinds == ZERO_IS_MISSING]] = np.nan
    # A sparse matrix keeps its tiny values, unless zero is a missing value.
    limits = np.where(np.isnan(zero_becomes) | (not table.is_sparse), ZERO_THRESHOLD, 0)
    numbers = graph.numbers(columns)
    is_zero = graph.add("LessOrEqual", graph.add("Abs", numbers), graph.constant(limits))
    snapped = columns if table.is_sparse else [column.then(_snap_to_zero) for column in columns]
    return moved(snapped, graph.where(is_zero, zero_becomes, numbers))


def _apply_objective(graph: Graph, objective: str, scores: str) -> str:
    """The objective is a name with its options, as in "binary sigmoid:1"."""
    name, *options = objective.split()
    if name in ("binary", "multiclassova"):
        [slope] = [option[len("sigmoid:") :] for option in options if option.startswith("sigmoid:")]
        return sigmoid(graph, graph.add("Mul", scores, graph.constant(float(slope))))
    if name == "cross_entropy":
        return sigmoid(graph, scores)
    if name == "cross_entropy_lambda":
        return graph.add("Log", graph.add("Add", graph.add("Exp", scores), graph.constant(1)))
    if name == "multiclass":
        return softmax(graph, scores)
    if name in ("poisson", "gamma", "tweedie"):
        return graph.add("Exp", scores)
    if "sqrt" in options:
        return graph.add("Mul", scores, graph.add("Abs", scores))
    return scores


def lightgbm(graph: Graph, model: Any, table: Table) -> Prediction:
    booster = model if is_booster(model) else model.booster_
    # After early stopping, the text ends at the best iteration, as predictions do.
    text = booster.model_to_string().partition("\nend of trees")[0]
    header, *sections = map(_section, text.split("\nTree="))
    trees = [_read_tree(section) for section in sections]
    width = int(header["num_tree_per_iteration"])
    outputs = [trees[output::width] for output in range(width)]
    scores = sum_trees(graph, _features(graph, booster, table, sections, trees), outputs)
    mean = scores
    if "average_output" in header:
        mean = graph.add("Div", scores, graph.constant(len(outputs[0])))
    values = _apply_objective(graph, header.get("objective", "custom"), mean)
    if not is_classifier(model):
        return Prediction(values)
    if callable(model.objective):
        raise Unsupported("its objective is a Python function, so it gives no labels")
    probabilities = both_classes(graph, values) if width == 1 else values
    return Prediction(best_labels(graph, model.classes_, probabilities), probabilities, scores)
