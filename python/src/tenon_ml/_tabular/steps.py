"""Walks through a pipeline, and hands each step to its converter."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tenon_ml._errors import PackError
from tenon_ml._tabular import (
    curves,
    encoders,
    ensembles,
    imputers,
    neighbours,
    numeric,
    sklearn_trees,
    text,
)
from tenon_ml._tabular.delegated import delegate_prediction, delegate_transform
from tenon_ml._tabular.graph import Column, Graph, Prediction, Table, Unsupported
from tenon_ml._tabular.libraries import class_of, library_of
from tenon_ml._tabular.lightgbm_trees import lightgbm
from tenon_ml._tabular.precision import check_precision
from tenon_ml._tabular.xgboost_trees import xgboost

Transformer = Callable[[Graph, Any, Table, Any], list[Column]]
Estimator = Callable[[Graph, Any, Table], Prediction]
Ensemble = Callable[[Graph, Any, Table, ensembles.Predict], Prediction]

PIPELINES = ("sklearn.Pipeline", "imblearn.Pipeline")


def _both(name: str) -> list[str]:
    return [f"{name}Classifier", f"{name}Regressor"]


def _select(table: Table, step: Any, name: str, selection: Any) -> Table:
    """The columns that a ColumnTransformer gives to one of its transformers."""
    indexes = [int(index) for index in step._transformer_to_input_indices[name]]
    # A single name or number selects a list of values, and not a table of one column.
    key = indexes[0] if np.isscalar(selection) else indexes
    data = table.data.iloc[:, key] if hasattr(table.data, "iloc") else table.data[:, key]
    return Table([table.columns[index] for index in indexes], data)


def _branch(graph: Graph, parent: Any, name: str, step: Any, table: Table) -> list[Column]:
    if step == "drop" or not table.columns:
        return []
    result = transform(graph, step, table)
    weight = (parent.transformer_weights or {}).get(name)
    return (
        result.columns
        if weight is None
        else numeric.weighted(graph, result.columns, weight, result.data)
    )


def _column_transformer(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    return [
        column
        for name, branch, selection in step.transformers_
        for column in _branch(graph, step, name, branch, _select(table, step, name, selection))
    ]


def _feature_union(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    return [
        column
        for name, branch in step.transformer_list
        for column in _branch(graph, step, name, branch, table)
    ]


TRANSFORMERS: dict[str, Transformer] = {
    "sklearn.ColumnTransformer": _column_transformer,
    "sklearn.FeatureUnion": _feature_union,
    "sklearn.StandardScaler": numeric.standard_scaler,
    "sklearn.RobustScaler": numeric.robust_scaler,
    "sklearn.MinMaxScaler": numeric.min_max_scaler,
    "sklearn.MaxAbsScaler": numeric.max_abs_scaler,
    "sklearn.Binarizer": numeric.binarizer,
    "sklearn.KBinsDiscretizer": numeric.discretizer,
    "sklearn.PolynomialFeatures": numeric.polynomial,
    "sklearn.FunctionTransformer": curves.function_transformer,
    "sklearn.PowerTransformer": curves.power_transformer,
    "sklearn.QuantileTransformer": curves.quantile_transformer,
    "sklearn.SimpleImputer": imputers.simple_imputer,
    "sklearn.KNNImputer": neighbours.knn_imputer,
    "sklearn.MissingIndicator": imputers.missing_indicator,
    "sklearn.OneHotEncoder": encoders.one_hot_encoder,
    "sklearn.OrdinalEncoder": encoders.table_encoder,
    "sklearn.TargetEncoder": encoders.table_encoder,
    "sklearn.CountVectorizer": text.vectorizer,
    "sklearn.TfidfVectorizer": text.vectorizer,
    "sklearn.TfidfTransformer": text.tfidf_transformer,
    "sklearn.Normalizer": text.normalizer,
}
ESTIMATORS: dict[str, Estimator] = {
    **dict.fromkeys(_both("sklearn.DecisionTree"), sklearn_trees.forest),
    **dict.fromkeys(_both("sklearn.ExtraTree"), sklearn_trees.forest),
    **dict.fromkeys(_both("sklearn.RandomForest"), sklearn_trees.forest),
    **dict.fromkeys(_both("sklearn.ExtraTrees"), sklearn_trees.forest),
    **dict.fromkeys(_both("sklearn.GradientBoosting"), sklearn_trees.gradient_boosting),
    **dict.fromkeys(_both("sklearn.HistGradientBoosting"), sklearn_trees.histogram_boosting),
    **dict.fromkeys(_both("sklearn.KNeighbors"), neighbours.k_neighbours),
    "sklearn.IsolationForest": sklearn_trees.isolation_forest,
    "sklearn.AdaBoostClassifier": sklearn_trees.ada_boost,
    **dict.fromkeys(_both("xgboost.XGB") + _both("xgboost.XGBRF"), xgboost),
    **dict.fromkeys(["xgboost.XGBRanker", "xgboost.Booster"], xgboost),
    **dict.fromkeys(_both("lightgbm.LGBM"), lightgbm),
    **dict.fromkeys(["lightgbm.LGBMRanker", "lightgbm.Booster"], lightgbm),
}
ENSEMBLES: dict[str, Ensemble] = {
    **dict.fromkeys(_both("sklearn.Voting"), ensembles.voting),
    **dict.fromkeys(_both("sklearn.Bagging"), ensembles.bagging),
    **dict.fromkeys(_both("sklearn.Stacking"), ensembles.stacking),
    **dict.fromkeys(["sklearn.RFE", "sklearn.RFECV"], ensembles.feature_elimination),
    "sklearn.CalibratedClassifierCV": ensembles.calibrated,
    "sklearn.OneVsRestClassifier": ensembles.one_vs_rest,
    "sklearn.MultiOutputRegressor": ensembles.multi_output,
    "sklearn.TransformedTargetRegressor": ensembles.transformed_target,
    "sklearn.FixedThresholdClassifier": ensembles.thresholded,
    "sklearn.TunedThresholdClassifierCV": ensembles.thresholded,
}


def _unwrapped(model: Any) -> Any:
    """The estimator that does the work of a parameter search, or of a FrozenEstimator."""
    if class_of(model) == "sklearn.FrozenEstimator":
        return _unwrapped(model.estimator)
    return _unwrapped(model.best_estimator_) if hasattr(model, "best_estimator_") else model


def _first_that_works(model: Any, converters: list[Callable[[], Any]]) -> Any:
    reasons = []
    for convert in converters:
        try:
            return convert()
        # Another release of scikit-learn may lack an attribute that a converter reads.
        except (Unsupported, AttributeError) as reason:
            reasons.append(reason)
    raise PackError(f"{type(model).__name__} cannot be converted to ONNX: {reasons[0]}.")


def _through(graph: Graph, steps: list[tuple[str, Any]], table: Table) -> Table:
    for _, step in steps:
        # imbalanced-learn's samplers act only in training.
        if not hasattr(step, "fit_resample"):
            table = transform(graph, step, table)
    return table


def _transformer_for(step: Any) -> Transformer | None:
    if library_of(step) == "sklearn" and hasattr(step, "get_support"):
        return numeric.selector
    return TRANSFORMERS.get(class_of(step))


def transform(graph: Graph, step: Any, table: Table) -> Table:
    step = _unwrapped(step)
    if step is None or step == "passthrough":
        return table
    if class_of(step) in PIPELINES:
        return _through(graph, step.steps, table)
    if class_of(step) not in ("sklearn.ColumnTransformer", "sklearn.FeatureUnion"):
        graph.read_fields.update(column.field for column in table.columns)
    # A step with copy=False changes its input.
    output = step.transform(table.data.copy())
    check_precision(step, table, output)
    converter = _transformer_for(step)
    converters = [lambda: converter(graph, step, table, output)] if converter else []
    converters.append(lambda: delegate_transform(graph, step, table, output))
    return Table(_first_that_works(step, converters), output)


def predict(graph: Graph, model: Any, table: Table) -> Prediction:
    model = _unwrapped(model)
    name = class_of(model)
    if name in PIPELINES:
        return predict(graph, model.steps[-1][1], _through(graph, model.steps[:-1], table))
    converters = []
    if name in ESTIMATORS:
        converters.append(lambda: ESTIMATORS[name](graph, model, table))
    if name in ENSEMBLES:
        converters.append(lambda: ENSEMBLES[name](graph, model, table, predict))
    converters.append(lambda: delegate_prediction(graph, model, table))
    prediction: Prediction = _first_that_works(model, converters)
    return prediction
