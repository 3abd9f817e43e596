"""Estimators that combine or wrap other estimators, each of which may be a pipeline."""

from collections.abc import Callable
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np

from tenon_ml._tabular.curves import apply_function
from tenon_ml._tabular.graph import Graph, Prediction, Table, Unsupported, columns_of
from tenon_ml._tabular.labels import best_labels, both_classes, label_array, labels_at, sigmoid
from tenon_ml._tabular.libraries import class_of, dense, is_classifier
from tenon_ml._tabular.monotone import interpolate

Predict = Callable[[Graph, Any, Table], Prediction]


def _probabilities(prediction: Prediction) -> str:
    if prediction.probabilities is None:
        raise Unsupported("an estimator inside it gives no probabilities")
    return prediction.probabilities


def _scores(prediction: Prediction) -> str:
    if prediction.scores is None:
        raise Unsupported("the decision_function of an estimator inside it has no converter")
    return prediction.scores


def _response(graph: Graph, model: Any, prediction: Prediction) -> str:
    """decision_function, or else predict_proba. Two classes give one column."""
    if hasattr(model, "decision_function"):
        return _scores(prediction)
    probabilities = _probabilities(prediction)
    return graph.pick(probabilities, [1]) if len(model.classes_) == 2 else probabilities


def _average(graph: Graph, tensors: list[str], weights: Any = None) -> str:
    if weights is not None:
        pairs = zip(tensors, weights, strict=True)
        tensors = [graph.add("Mul", tensor, graph.constant(weight)) for tensor, weight in pairs]
    total = reduce(lambda left, right: graph.add("Add", left, right), tensors)
    return graph.add(
        "Div", total, graph.constant(len(tensors) if weights is None else sum(weights))
    )


def _shares(graph: Graph, tensor: str, if_all_zero: float) -> str:
    total = graph.add("ReduceSum", tensor, graph.integers([1]))
    return graph.where(graph.equals(total, 0), if_all_zero, graph.add("Div", tensor, total))


def voting(graph: Graph, model: Any, table: Table, predict: Predict) -> Prediction:
    members = [predict(graph, member, table) for member in model.estimators_]
    weights = model._weights_not_none
    if not is_classifier(model):
        return Prediction(_average(graph, [member.values for member in members], weights))
    if model.voting == "soft":
        mean = _average(graph, [_probabilities(member) for member in members], weights)
        return Prediction(best_labels(graph, model.classes_, mean), mean)
    # The members were fitted on the positions of the classes.
    positions = graph.integers(np.arange(len(model.classes_)))
    votes = [
        graph.doubles(graph.add("Equal", graph.reshape(member.values, -1, 1), positions))
        for member in members
    ]
    return Prediction(best_labels(graph, model.classes_, _average(graph, votes, weights)))


def bagging(graph: Graph, model: Any, table: Table, predict: Predict) -> Prediction:
    members = []
    for member, features in zip(model.estimators_, model.estimators_features_, strict=True):
        if is_classifier(model) and len(member.classes_) < len(model.classes_):
            raise Unsupported("an estimator inside it has not seen every class")
        data = table.data.tocsr() if table.is_sparse else dense(table.data)
        part = Table([table.columns[index] for index in features], data[:, features])
        members.append(predict(graph, member, part))
    if not is_classifier(model):
        return Prediction(_average(graph, [member.values for member in members]))
    mean = _average(graph, [_probabilities(member) for member in members])
    return Prediction(best_labels(graph, model.classes_, mean), mean)


def stacking(graph: Graph, model: Any, table: Table, predict: Predict) -> Prediction:
    parts = []
    methods = [method for method in model.stack_method_ if method != "drop"]
    for member, method in zip(model.estimators_, methods, strict=True):
        prediction = predict(graph, member, table)
        if method == "predict":
            parts.append(graph.reshape(graph.doubles(prediction.values), -1, 1))
        elif method == "decision_function":
            parts.append(_scores(prediction))
        elif len(model.classes_) == 2:
            parts.append(graph.pick(_probabilities(prediction), [1]))
        else:
            parts.append(_probabilities(prediction))
    data = model.transform(table.data)
    passed = table.columns if model.passthrough else []
    columns = columns_of(graph.join(parts), data.shape[1] - len(passed)) + passed
    final = predict(graph, model.final_estimator_, Table(columns, data))
    if not is_classifier(model):
        return final
    labels = labels_at(graph, model.classes_, final.values)
    return Prediction(labels, final.probabilities, final.scores)


def _calibrate(graph: Graph, calibrator: Any, response: str) -> str:
    if hasattr(calibrator, "X_thresholds_"):
        return interpolate(graph, response, calibrator.X_thresholds_, calibrator.y_thresholds_)
    scaled = graph.add("Mul", response, graph.constant(-calibrator.a_))
    return sigmoid(graph, graph.add("Sub", scaled, graph.constant(calibrator.b_)))


def calibrated(graph: Graph, model: Any, table: Table, predict: Predict) -> Prediction:
    if model.method not in ("sigmoid", "isotonic"):
        raise Unsupported(f'its method="{model.method}" has no converter')
    folds = []
    for fold in model.calibrated_classifiers_:
        if len(fold.estimator.classes_) < len(model.classes_):
            raise Unsupported("an estimator inside it has not seen every class")
        response = _response(graph, fold.estimator, predict(graph, fold.estimator, table))
        parts = [
            _calibrate(graph, calibrator, graph.pick(response, [index]))
            for index, calibrator in enumerate(fold.calibrators)
        ]
        if len(parts) == 1:
            folds.append(both_classes(graph, parts[0]))
        else:
            folds.append(_shares(graph, graph.join(parts), 1 / len(parts)))
    mean = _average(graph, folds)
    return Prediction(best_labels(graph, model.classes_, mean), mean)


def one_vs_rest(graph: Graph, model: Any, table: Table, predict: Predict) -> Prediction:
    if model.multilabel_:
        raise Unsupported("it predicts several labels for a row")
    if len(model.classes_) == 2:
        only = predict(graph, model.estimators_[0], table)
        return replace(only, values=labels_at(graph, model.classes_, only.values))
    members = [(member, predict(graph, member, table)) for member in model.estimators_]
    responses = graph.join([_response(graph, *member) for member in members])
    labels = best_labels(graph, model.classes_, responses)
    if not hasattr(model, "predict_proba"):
        return Prediction(labels, scores=responses)
    positives = [graph.pick(_probabilities(prediction), [1]) for _, prediction in members]
    return Prediction(labels, _shares(graph, graph.join(positives), 0), responses)


def feature_elimination(graph: Graph, model: Any, table: Table, predict: Predict) -> Prediction:
    columns = [table.columns[index] for index in model.get_support(indices=True)]
    return predict(graph, model.estimator_, Table(columns, model.transform(table.data)))


def multi_output(graph: Graph, model: Any, table: Table, predict: Predict) -> Prediction:
    return Prediction(
        graph.join([predict(graph, member, table).values for member in model.estimators_])
    )


def transformed_target(graph: Graph, model: Any, table: Table, predict: Predict) -> Prediction:
    values = predict(graph, model.regressor_, table).values
    step = model.transformer_
    if class_of(step) == "sklearn.FunctionTransformer":
        return Prediction(apply_function(graph, step.inverse_func, values))
    if class_of(step) != "sklearn.StandardScaler":
        raise Unsupported(f"the inverse of its {type(step).__name__} has no converter")
    scaled = graph.add("Mul", values, graph.constant(step.scale_ if step.with_std else 1))
    return Prediction(graph.add("Add", scaled, graph.constant(step.mean_ if step.with_mean else 0)))


def thresholded(graph: Graph, model: Any, table: Table, predict: Predict) -> Prediction:
    """FixedThresholdClassifier and TunedThresholdClassifierCV."""
    member = getattr(model, "estimator_", model.estimator)
    prediction = predict(graph, member, table)
    classes = label_array(model.classes_)
    if hasattr(model, "best_threshold_"):
        threshold, label = model.best_threshold_, model._curve_scorer._get_pos_label()
    else:
        threshold, label = model.threshold, model.pos_label
    positive = 1 if label is None else classes.tolist().index(label)
    uses_scores = model.response_method == "decision_function" or not hasattr(
        member, "predict_proba"
    )
    if uses_scores:
        response = graph.add("Mul", _scores(prediction), graph.constant(1 if positive else -1))
    else:
        response = graph.pick(_probabilities(prediction), [positive])
    if threshold == "auto":
        threshold = 0 if uses_scores else 0.5
    is_positive = graph.add("GreaterOrEqual", response, graph.constant(threshold))
    labels = labels_at(graph, classes[[1 - positive, positive]], is_positive)
    return Prediction(labels, prediction.probabilities, prediction.scores)
