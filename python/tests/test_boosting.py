"""The objectives and options of XGBoost and LightGBM, and estimators that wrap others."""

import lightgbm
import numpy as np
import pytest
import xgboost
from sklearn import ensemble
from sklearn.calibration import CalibratedClassifierCV
from sklearn.feature_selection import RFE
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import FixedThresholdClassifier, TunedThresholdClassifierCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.multioutput import MultiOutputRegressor
from sklearn.svm import LinearSVC

from tenon_ml import dump

RANDOM = np.random.default_rng(0)
ROWS = RANDOM.integers(-1, 9, (500, 3)).astype(float)
AMOUNTS = np.exp((ROWS @ [2, -1, 1] + RANDOM.normal(0, 3, 500)) / 10)
BINARY = (AMOUNTS > 2).astype(int)
CLASSES = np.digitize(AMOUNTS, [1.5, 3])
TWO_AMOUNTS = np.column_stack([AMOUNTS, -AMOUNTS])


def xgb(kind=xgboost.XGBClassifier, **options):
    return kind(n_estimators=8, n_jobs=1, **options)


def lgbm(kind=lightgbm.LGBMClassifier, **options):
    return kind(n_estimators=8, n_jobs=1, verbose=-1, **options)


@pytest.mark.parametrize(
    ("model", "target"),
    [
        (xgb(xgboost.XGBRegressor, objective="count:poisson"), AMOUNTS),
        (xgb(xgboost.XGBRegressor, objective="reg:logistic"), BINARY),
        (xgb(xgboost.XGBRegressor, missing=-1), TWO_AMOUNTS),
        (xgb(objective="binary:hinge"), BINARY),
        (xgb(objective="multi:softmax"), CLASSES),
        (xgb(booster="dart", rate_drop=0.3), CLASSES),
        (xgb(xgboost.XGBRFClassifier), CLASSES),
        (lgbm(lightgbm.LGBMRegressor, objective="tweedie"), AMOUNTS),
        (lgbm(lightgbm.LGBMRegressor, reg_sqrt=True), AMOUNTS),
        (lgbm(objective="ova", sigmoid=0.5), CLASSES),
        (lgbm(boosting_type="rf", subsample=0.7, subsample_freq=1), BINARY),
        (lgbm(zero_as_missing=True), BINARY),
        (lgbm(min_child_samples=1000), BINARY),
        (ensemble.AdaBoostClassifier(n_estimators=8, random_state=0), CLASSES),
        (ensemble.AdaBoostRegressor(n_estimators=8, random_state=0), AMOUNTS),
        (ensemble.BaggingClassifier(max_features=2, random_state=0), CLASSES),
        (ensemble.VotingClassifier([("a", xgb()), ("b", LinearSVC())], weights=[2, 1]), CLASSES),
        (ensemble.StackingClassifier([("a", xgb()), ("b", lgbm())], cv=2), BINARY),
        (CalibratedClassifierCV(LinearSVC(), cv=2), CLASSES),
        (OneVsRestClassifier(lgbm()), CLASSES),
        (MultiOutputRegressor(lgbm(lightgbm.LGBMRegressor)), TWO_AMOUNTS),
        (RFE(LogisticRegression(), n_features_to_select=2), BINARY),
        (FixedThresholdClassifier(xgb(), threshold=0.3), BINARY),
        (TunedThresholdClassifierCV(lgbm(), cv=2), BINARY),
    ],
    ids=lambda value: "" if isinstance(value, np.ndarray) else type(value).__name__,
)
def test_held_out_rows_get_the_same_answers_in_node(model, target, tenon, tmp_path):
    dump(model.fit(ROWS[:300], target[:300]), tmp_path / "a.flm")
    held_out = ROWS[300:]
    found = tenon(tmp_path / "a.flm", "predict", held_out.tolist())
    np.testing.assert_allclose(found["output"], model.predict(held_out), rtol=1e-6)
    if hasattr(model, "predict_proba"):
        np.testing.assert_allclose(found["probabilities"], model.predict_proba(held_out), atol=1e-6)


def test_a_booster_of_xgboost_answers_what_its_predict_gives(tenon, tmp_path):
    data = xgboost.DMatrix(ROWS, BINARY)
    booster = xgboost.train({"objective": "binary:logistic", "nthread": 1}, data)
    dump(booster, tmp_path / "a.flm")
    found = tenon(tmp_path / "a.flm", "predict", ROWS.tolist())
    np.testing.assert_allclose(found["output"], booster.predict(data), atol=1e-6)
    info = tenon(tmp_path / "a.flm", "inspect")["meta"]["model"]["info"]
    assert info["trainedWith"] == {"lib": "xgboost", "version": xgboost.__version__}


def test_lightgbm_rounds_an_array_of_large_integers_as_in_python(tenon, tmp_path):
    seconds = 1_700_000_000 + np.random.default_rng(0).integers(0, 3000, (500, 1))
    model = lgbm(lightgbm.LGBMRegressor).fit(seconds, seconds[:, 0] % 3000)
    dump(model, tmp_path / "a.flm", example=seconds[:1])
    rows = 1_700_000_000 + np.arange(3000)[:, None]
    assert (
        tenon(tmp_path / "a.flm", "predict", rows.tolist())["output"]
        == model.predict(rows).tolist()
    )
