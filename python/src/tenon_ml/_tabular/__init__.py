"""scikit-learn, XGBoost and LightGBM: models that take a table of numbers, booleans and text."""

import warnings
from typing import Any

from tenon_ml._errors import PackError, require
from tenon_ml._export import Array, Export
from tenon_ml._tabular.assembly import Converted, convert, describe_columns
from tenon_ml._tabular.check import Check
from tenon_ml._tabular.example import Example, read_example
from tenon_ml._tabular.graph import WrongGuess
from tenon_ml._tabular.libraries import answers, feature_names, is_booster, library_of


def _check_fitted(model: Any) -> None:
    sklearn = require("sklearn", "scikit-learn")
    try:
        if not is_booster(model):
            require("sklearn.utils.validation").check_is_fitted(model)
    except sklearn.exceptions.NotFittedError as error:
        raise PackError("The model is not fitted. Call fit() first.") from error


def _expected(model: Any, example: Example) -> list[Array]:
    try:
        return answers(model, example.original)
    except Exception as error:
        if example.is_made_up:
            raise PackError(
                f"The model does not take random numbers ({error}). "
                "Give some training rows as example=."
            ) from error
        raise PackError(f"The model itself fails on the example: {error}") from error


def _convert(model: Any, example: Example, expected: list[Array]) -> Converted:
    """Converts again if the steps have told more of the fields than the example did."""

    def assumptions() -> list[tuple[str, str]]:
        return [(field.kind, repr(field.marker)) for field in example.fields]

    before = assumptions()
    try:
        converted = convert(model, example, expected)
    except WrongGuess:
        return _convert(model, example, expected)
    return converted if assumptions() == before else convert(model, example, expected)


def export(model: Any, rows: Any, tolerance: float) -> Export:
    _check_fitted(model)
    if not hasattr(model, "predict") and not hasattr(model, "transform"):
        raise PackError(
            f"{type(model).__name__} cannot be converted to ONNX: it has no predict or transform."
        )
    example = read_example(model, rows)
    # The libraries warn of the unknown categories and missing values that the check makes up.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = _expected(model, example)
        converted = _convert(model, example, expected)
        notes = Check(model, example, converted, tolerance).run(expected)
    describe_columns(converted, example)
    names = [example.fields[index].name for index in converted.used]
    has_names = feature_names(model) is not None or len(converted.inputs) > 1
    library = library_of(model) if library_of(model) in ("xgboost", "lightgbm") else "sklearn"
    version = require(library).__version__
    return Export(
        converted.onnx, len(names), library, version, names if has_names else None, tuple(notes)
    )
