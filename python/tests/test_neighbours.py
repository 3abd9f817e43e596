"""Nearest-neighbour models are exact, apart from ties, which are warned of."""

import numpy as np
import pytest
from sklearn.impute import KNNImputer
from sklearn.neighbors import KNeighborsClassifier, KNeighborsRegressor

from tenon_ml import PackError, dump

RANDOM = np.random.default_rng(0)
ROWS = RANDOM.normal(size=(400, 3))
TARGET = ROWS[:300, 0] * 2 + ROWS[:300, 1]
LABELS = np.digitize(TARGET, [-1, 1])


def with_null(rows):
    return np.where(np.isnan(rows), None, rows).tolist()


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("options", [{"p": 1}, {}, {"p": 3}, {"p": np.inf}, {"metric": "cosine"}])
def test_a_regressor_weighs_by_distance(options, tenon, tmp_path):
    model = KNeighborsRegressor(weights="distance", **options).fit(ROWS[:300], TARGET)
    dump(model, tmp_path / "a.flm", example=ROWS[:10])
    found = tenon(tmp_path / "a.flm", "predict", ROWS.tolist())
    np.testing.assert_allclose(found["output"], model.predict(ROWS), atol=1e-9)


@pytest.mark.parametrize("weights", ["uniform", "distance"])
def test_a_classifier_counts_votes(weights, tenon, tmp_path):
    model = KNeighborsClassifier(4, weights=weights).fit(ROWS[:300], LABELS)
    dump(model, tmp_path / "a.flm", example=ROWS[:10])
    found = tenon(tmp_path / "a.flm", "predict", ROWS.tolist())
    assert found["output"] == model.predict(ROWS).tolist()
    np.testing.assert_allclose(found["probabilities"], model.predict_proba(ROWS), atol=1e-6)


@pytest.mark.parametrize("scale", [1, 0.37])
def test_integer_columns_are_warned_of_even_if_the_example_has_no_tie(scale, tmp_path):
    rows = np.argsort(ROWS, axis=0) * scale
    model = KNeighborsClassifier().fit(rows[:300], LABELS)
    with pytest.warns(UserWarning, match="neighbours that are equally near"):
        dump(model, tmp_path / "a.flm", example=rows[:2])


def test_a_tie_that_changes_an_answer_for_the_example_is_an_error(tmp_path):
    rows = np.round(ROWS)
    model = KNeighborsRegressor().fit(rows[:300], TARGET)
    with pytest.raises(PackError, match="neighbours that are equally near"):
        dump(model, tmp_path / "a.flm", example=rows)


@pytest.mark.parametrize(
    "options", [{}, {"weights": "distance", "add_indicator": True}, {"keep_empty_features": True}]
)
def test_an_imputer_fills_columns_that_were_whole_in_training(options, tenon, tmp_path):
    training = np.column_stack([ROWS[:300], np.full(300, np.nan)])
    training[::5, 2] = np.nan
    model = KNNImputer(**options).fit(training)
    dump(model, tmp_path / "a.flm", example=training[:10])
    rows = RANDOM.normal(size=(200, 4))
    rows[RANDOM.random(rows.shape) < 0.4] = np.nan
    found = tenon(tmp_path / "a.flm", "predict", with_null(rows))
    np.testing.assert_allclose(found["output"], model.transform(rows), atol=1e-6)
