"""scikit-learn's decision trees, forests and both kinds of gradient boosting."""

from dataclasses import replace
from typing import Any

import numpy as np

from tenon_ml._errors import require
from tenon_ml._tabular.encoders import encoded_columns
from tenon_ml._tabular.graph import Graph, Prediction, Table, Unsupported
from tenon_ml._tabular.labels import best_labels, both_classes, labels_at, sigmoid, softmax
from tenon_ml._tabular.libraries import class_of, is_classifier
from tenon_ml._tabular.trees import LEAF, Tree, bits_of, constant_tree, sum_trees


def read_tree(estimator: Any) -> Tree:
    nodes = estimator.tree_
    values = nodes.value.reshape(nodes.node_count, -1)
    # Flama's early files need a scikit-learn before 1.4, whose leaves count rows and not shares.
    if is_classifier(estimator) and not np.allclose(values.sum(axis=1), 1):
        values = values / values.sum(axis=1, keepdims=True)
    return Tree(
        nodes.children_left,
        nodes.children_right,
        nodes.feature,
        nodes.threshold,
        getattr(nodes, "missing_go_to_left", np.zeros(nodes.node_count)),
        values,
    )


def forest(graph: Graph, model: Any, table: Table) -> Prediction:
    """A single tree, a random forest or extra trees. They compare their input as float32."""
    if is_classifier(model) and model.n_outputs_ > 1:
        raise Unsupported("it predicts several labels for a row")
    trees = [read_tree(estimator) for estimator in getattr(model, "estimators_", [model])]
    total = sum_trees(graph, graph.rounded(table.columns), [trees])
    mean = graph.add("Div", total, graph.constant(len(trees)))
    if is_classifier(model):
        return Prediction(best_labels(graph, model.classes_, mean), mean)
    return Prediction(mean)


def _classify(graph: Graph, model: Any, scores: str, comparison: str) -> Prediction:
    if len(model.classes_) > 2:
        return Prediction(
            best_labels(graph, model.classes_, scores), softmax(graph, scores), scores
        )
    is_second = graph.add(comparison, scores, graph.constant(0))
    logits = graph.add("Add", scores, scores) if model.loss == "exponential" else scores
    probabilities = both_classes(graph, sigmoid(graph, logits))
    return Prediction(labels_at(graph, model.classes_, is_second), probabilities, scores)


def gradient_boosting(graph: Graph, model: Any, table: Table) -> Prediction:
    if model.init_ != "zero" and not class_of(model.init_).startswith("sklearn.Dummy"):
        raise Unsupported("its init= is an estimator")
    [starts] = model._raw_predict_init(np.zeros((1, model.n_features_in_), np.float32))
    outputs = []
    for start, estimators in zip(starts, model.estimators_.T, strict=True):
        trees = [read_tree(estimator) for estimator in estimators]
        scaled = [replace(tree, values=model.learning_rate * tree.values) for tree in trees]
        outputs.append([constant_tree(start), *scaled])
    scores = sum_trees(graph, graph.rounded(table.columns), outputs)
    if is_classifier(model):
        return _classify(graph, model, scores, "GreaterOrEqual")
    return Prediction(scores)


def ada_boost(graph: Graph, model: Any, table: Table) -> Prediction:
    """Each tree gives its weight to one class, and takes as much from the others together."""
    if getattr(model, "algorithm", None) == "SAMME.R" or not hasattr(model.estimators_[0], "tree_"):
        raise Unsupported("it is not made of trees with the algorithm SAMME")
    count = len(model.classes_)
    trees = []
    for estimator, weight in zip(model.estimators_, model.estimator_weights_, strict=False):
        tree = read_tree(estimator)
        is_chosen = tree.values.argmax(axis=1)[:, None] == np.arange(count)
        trees.append(replace(tree, values=np.where(is_chosen, weight, -1 / (count - 1) * weight)))
    total = sum_trees(graph, graph.rounded(table.columns), [trees])
    votes = graph.add("Div", total, graph.constant(model.estimator_weights_.sum()))
    probabilities = softmax(graph, graph.add("Div", votes, graph.constant(count - 1)))
    scores = (
        votes if count > 2 else graph.add("Sub", graph.pick(votes, [1]), graph.pick(votes, [0]))
    )
    return Prediction(best_labels(graph, model.classes_, votes), probabilities, scores)


def read_members(ensemble: Any) -> list[Tree]:
    """The trees of an ensemble, with their features numbered as in the ensemble's own input."""
    trees = [read_tree(member) for member in ensemble.estimators_ if hasattr(member, "tree_")]
    subsets = getattr(ensemble, "estimators_features_", [])
    for index, features in enumerate(subsets[: len(trees)]):
        if len(features) < ensemble.n_features_in_:
            trees[index] = replace(trees[index], feature=features[trees[index].feature.clip(0)])
    return trees


def isolation_forest(graph: Graph, model: Any, table: Table) -> Prediction:
    """A row is an outlier, which is -1, if its paths through the trees are short."""
    trees = [
        replace(tree, values=(depths + remainders - 1.0)[:, None])
        for tree, depths, remainders in zip(
            read_members(model),
            model._decision_path_lengths,
            model._average_path_length_per_tree,
            strict=True,
        )
    ]
    depth = sum_trees(graph, graph.rounded(table.columns), [trees])
    [usual] = require("sklearn.ensemble._iforest")._average_path_length([model._max_samples])
    exponent = graph.add("Div", depth, graph.constant(-len(trees) * usual))
    score = graph.add("Pow", graph.constant(2), exponent)
    is_outlier = graph.add("Greater", score, graph.constant(-model.offset_))
    return Prediction(labels_at(graph, [1, -1], is_outlier))


def _read_predictor(predictor: Any) -> Tree:
    nodes = predictor.nodes
    return Tree(
        np.where(nodes["is_leaf"], LEAF, nodes["left"].astype(int)),
        nodes["right"].astype(int),
        nodes["feature_idx"],
        nodes["num_threshold"],
        nodes["missing_go_to_left"],
        nodes["value"][:, None],
        {
            int(node): bits_of(predictor.raw_left_cat_bitsets[nodes["bitset_idx"][node]])
            for node in np.flatnonzero(nodes["is_categorical"])
        },
    )


def histogram_boosting(graph: Graph, model: Any, table: Table) -> Prediction:
    """It compares its input as doubles, after it has moved the categorical columns to the front."""
    columns = table.columns
    if model.is_categorical_ is not None:
        encoder = model._preprocessor.named_transformers_["encoder"]
        categorical = [columns[index] for index in np.flatnonzero(model.is_categorical_)]
        codes = encoded_columns(graph, encoder, categorical, width=1)
        columns = codes + [columns[index] for index in np.flatnonzero(~model.is_categorical_)]
    outputs = [
        [constant_tree(start), *(_read_predictor(trees[output]) for trees in model._predictors)]
        for output, start in enumerate(model._baseline_prediction.ravel())
    ]
    scores = sum_trees(graph, columns, outputs)
    if is_classifier(model):
        return _classify(graph, model, scores, "Greater")
    has_log_link = type(model._loss.link).__name__ == "LogLink"
    return Prediction(graph.add("Exp", scores) if has_log_link else scores)
