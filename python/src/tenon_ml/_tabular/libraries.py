"""What scikit-learn, XGBoost and LightGBM each call the same thing."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from tenon_ml._errors import require
from tenon_ml._export import Array


def library_of(model: Any) -> str:
    return type(model).__module__.split(".")[0]


def class_of(model: Any) -> str:
    """Such as "sklearn.Pipeline". A subclass has another name, since it may predict otherwise."""
    return f"{library_of(model)}.{type(model).__name__}"


def is_booster(model: Any) -> bool:
    return class_of(model) in ("xgboost.Booster", "lightgbm.Booster")


def is_classifier(model: Any) -> bool:
    return not is_booster(model) and bool(require("sklearn.base").is_classifier(model))


def parts_of(model: Any) -> Iterator[Any]:
    """The model and every estimator inside it, both as it was declared and as it was fitted."""
    if isinstance(model, np.ndarray) and model.dtype == object:
        model = model.ravel().tolist()
    if isinstance(model, list | tuple):
        for item in model:
            yield from parts_of(item)
    elif is_booster(model):
        yield model
    elif not isinstance(model, type) and (hasattr(model, "fit") or hasattr(model, "estimator")):
        yield model
        yield from parts_of(list(vars(model).values()))


def picks_columns(model: Any) -> bool:
    return any(hasattr(part, "transformers_") for part in parts_of(model))


def needs_example(model: Any) -> bool:
    """Whether the model may take something other than plain numbers."""
    # KBinsDiscretizer has an encoder of its own, for the numbers of its bins.
    inner = [part._encoder for part in parts_of(model) if hasattr(part, "_encoder")]
    return picks_columns(model) or any(
        (hasattr(part, "categories_") and part not in inner)
        or getattr(part, "pandas_categorical", None)
        or "c" in (getattr(part, "feature_types", None) or [])
        for part in parts_of(model)
    )


def is_placeholder(step: Any) -> bool:
    return step is None or (isinstance(step, str) and step in ("passthrough", "drop"))


def _first_inner(model: Any) -> Any:
    """An estimator inside the model that is given the model's own input, or None."""
    named = getattr(model, "steps", None) or getattr(model, "transformer_list", [])
    candidates = [
        *(step for _, step in named),
        *(getattr(model, name, None) for name in ("best_estimator_", "regressor_")),
        *(fold.estimator for fold in getattr(model, "calibrated_classifiers_", [])),
        *getattr(model, "estimators_", []),
        *(getattr(model, name, None) for name in ("estimator_", "estimator")),
    ]
    return next((step for step in candidates if not is_placeholder(step)), None)


def _input_attribute(model: Any, name: str) -> Any:
    """A pipeline asks only its first step about its input, and a placeholder knows nothing."""
    if model is None or hasattr(model, name):
        return getattr(model, name, None)
    return _input_attribute(_first_inner(model), name)


def input_width(model: Any) -> int | None:
    if class_of(model) == "xgboost.Booster":
        return int(model.num_features())
    if class_of(model) == "lightgbm.Booster":
        return int(model.num_feature())
    width: int | None = _input_attribute(model, "n_features_in_")
    return width


def feature_names(model: Any) -> list[str] | None:
    """The columns of the DataFrame that the model was fitted on."""
    if class_of(model) == "xgboost.Booster":
        names = model.feature_names or []
    elif class_of(model) == "lightgbm.Booster":
        names = model.feature_name()
    else:
        names = _input_attribute(model, "feature_names_in_")
    names = [] if names is None else [str(name) for name in names]
    # LightGBM makes up these names for an array.
    return None if all(re.fullmatch(r"Column_\d+", name) for name in names) else names


def dense(data: Any) -> Array:
    return np.asarray(data.toarray() if hasattr(data, "toarray") else data)


def answers(model: Any, data: Any) -> list[Array]:
    """The original's predictions, and then its probabilities if it is a classifier with any."""
    if class_of(model) == "xgboost.Booster":
        data = require("xgboost").DMatrix(data, enable_categorical=True)
    elif hasattr(data, "copy"):
        # A step with copy=False changes its input.
        data = data.copy()
    if not hasattr(model, "predict"):
        return [dense(model.transform(data))]
    if is_classifier(model) and hasattr(model, "predict_proba"):
        labels = model.predict(data.copy() if hasattr(data, "copy") else data)
        return [dense(labels), np.asarray(model.predict_proba(data))]
    return [dense(model.predict(data))]
