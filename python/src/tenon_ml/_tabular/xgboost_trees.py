"""XGBoost, read from its JSON format. It compares and adds in float32."""

import json
from itertools import pairwise
from typing import Any

import numpy as np

from tenon_ml._export import Array
from tenon_ml._tabular.encoders import categorical_dtypes, category_codes
from tenon_ml._tabular.fields import is_missing
from tenon_ml._tabular.graph import Column, Graph, Prediction, Table, Unsupported, moved
from tenon_ml._tabular.labels import best_labels, both_classes, labels_at
from tenon_ml._tabular.libraries import is_booster, is_classifier
from tenon_ml._tabular.trees import Tree, categorical_features, constant_tree, sum_trees

LOGISTIC = ("binary:logistic", "reg:logistic")
LOGARITHMIC = ("count:poisson", "reg:gamma", "reg:tweedie", "survival:cox", "survival:aft")

Json = dict[str, Any]


def _read_tree(nodes: Json, weight: float) -> Tree:
    if int(nodes["tree_param"]["size_leaf_vector"]) > 1:
        raise Unsupported('its leaves hold vectors (multi_strategy="multi_output_tree")')
    # A leaf has its value where a split has its threshold.
    conditions = np.array(nodes["split_conditions"], np.float32)
    left, right = np.array(nodes["left_children"]), np.array(nodes["right_children"])
    missing_goes_left = np.array(nodes["default_left"], bool)
    categories = {}
    for node, start, size in zip(
        nodes["categories_nodes"],
        nodes["categories_segments"],
        nodes["categories_sizes"],
        strict=True,
    ):
        # XGBoost sends the listed categories to the right.
        categories[node] = nodes["categories"][start : start + size]
        left[node], right[node] = right[node], left[node]
        missing_goes_left[node] = not missing_goes_left[node]
    return Tree(
        left,
        right,
        np.array(nodes["split_indices"]),
        # XGBoost goes left only below the threshold.
        np.nextafter(conditions.astype(float), -np.inf),
        missing_goes_left,
        (conditions * np.float32(weight))[:, None],
        categories,
    )


def _learned_categories(forest: Json, feature: int) -> list[Any]:
    """The categories of a feature in training, which XGBoost stores from version 3.1 on."""
    encodings = forest.get("cats", {}).get("enc")
    if not encodings:
        return []
    encoding = encodings[feature]
    if "offsets" not in encoding:
        return list(encoding["values"])
    letters = bytes(value % 256 for value in encoding["values"])
    return [
        letters[start:end].decode(errors="replace") for start, end in pairwise(encoding["offsets"])
    ]


def _categories(forest: Json, feature: int, declared: list[Any]) -> list[Any]:
    learned = _learned_categories(forest, feature)
    if learned and set(declared) <= set(learned):
        return learned
    # XGBoost cuts stored categories in the wrong places if any is not ASCII.
    if learned and len(learned) != len(declared):
        raise Unsupported("a column of the example does not have its categories from training")
    return declared


def _features(
    graph: Graph, model: Any, table: Table, forest: Json, trees: list[Tree]
) -> list[Column]:
    columns = list(table.columns)
    for index, dtype in categorical_dtypes(table).items():
        categories = _categories(forest, index, dtype.categories.tolist())
        columns[index] = category_codes(graph, columns[index], categories)
    columns = graph.rounded(columns)
    # XGBoost takes what a sparse matrix leaves out for missing, and not for zero.
    markers = [0] if table.is_sparse else []
    if not is_missing(getattr(model, "missing", None)):
        markers.append(model.missing)
    for marker in markers:
        numbers = graph.numbers(columns)
        is_marker = graph.equals(numbers, np.float32(marker))
        columns = moved(columns, graph.where(is_marker, np.nan, numbers))
    for index in categorical_features(trees):
        columns[index] = Column(
            graph.add("Floor", graph.numbers([columns[index]])), 0, 1, field=columns[index].field
        )
    return columns


def _base_margins(learner: Json) -> Array:
    """Where each output's sum starts. The file has that after the objective's function."""
    parameters = learner["learner_model_param"]
    width = max(int(parameters["num_class"]), int(parameters["num_target"]))
    scores = np.broadcast_to(np.array(json.loads(parameters["base_score"]), np.float32), width)
    objective = learner["objective"]["name"]
    if objective in LOGISTIC:
        return np.asarray(-np.log(1 / scores - 1))
    return np.log(scores) if objective in LOGARITHMIC else scores


def _apply_objective(graph: Graph, objective: str, scores: str) -> str:
    """Rounds where XGBoost does, since a calibration that follows can magnify the last bit."""

    def in_float32(operator: str, *inputs: str) -> str:
        return graph.doubles(graph.floats(graph.add(operator, *inputs)))

    if objective in LOGISTIC:
        one = graph.constant(1)
        odds = in_float32("Exp", graph.add("Neg", scores))
        return in_float32("Div", one, in_float32("Add", odds, one))
    if objective.startswith("multi:"):
        classes = graph.integers([1])
        weights = in_float32(
            "Exp", in_float32("Sub", scores, graph.add("ReduceMax", scores, classes))
        )
        return in_float32("Div", weights, in_float32("ReduceSum", weights, classes))
    if objective == "binary:hinge":
        return graph.doubles(graph.add("Greater", scores, graph.constant(0)))
    return in_float32("Exp", scores) if objective in LOGARITHMIC else scores


def xgboost(graph: Graph, model: Any, table: Table) -> Prediction:
    booster = model if is_booster(model) else model.get_booster()
    learner = json.loads(booster.save_raw("json"))["learner"]
    method = learner["gradient_booster"]
    if method["name"] == "gblinear":
        raise Unsupported('it is a linear model (booster="gblinear"), and has no trees')
    forest = method.get("gbtree", method)["model"]
    count = len(forest["trees"])
    # After early stopping an estimator predicts with its best iteration, and a Booster with all.
    if not is_booster(model) and booster.attr("best_iteration") is not None:
        count = forest["iteration_indptr"][booster.best_iteration + 1]
    weights = method.get("weight_drop") or [1] * count
    trees = [_read_tree(forest["trees"][index], weights[index]) for index in range(count)]
    outputs = [[constant_tree(margin, np.float32)] for margin in _base_margins(learner)]
    for tree, output in zip(trees, forest["tree_info"], strict=False):
        outputs[output].append(tree)
    scores = sum_trees(graph, _features(graph, model, table, forest, trees), outputs)
    objective = learner["objective"]["name"]
    values = _apply_objective(graph, objective, scores)
    if not is_classifier(model):
        is_label = objective == "multi:softmax"
        return Prediction(graph.add("ArgMax", scores, axis=1) if is_label else values)
    if objective == "multi:softprob" and len(outputs) == 2:
        raise Unsupported('it gives two labels for a row. Use objective="binary:logistic"')
    if objective.startswith("multi:"):
        return Prediction(best_labels(graph, model.classes_, values), values)
    if len(outputs) > 1:
        raise Unsupported("it predicts several labels for a row")
    is_second = graph.add("Greater", values, graph.constant(0.5))
    return Prediction(labels_at(graph, model.classes_, is_second), both_classes(graph, values))
