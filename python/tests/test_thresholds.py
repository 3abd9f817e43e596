"""Trees on rows at and beside their thresholds, which these tests find by their own means."""

from dataclasses import replace

import numpy as np
import pytest
from lightgbm import LGBMRegressor
from sklearn import ensemble, preprocessing
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.tree import DecisionTreeRegressor
from xgboost import XGBRegressor

from tenon_ml import PackError, dump
from tenon_ml._tabular import delegated, trees

RANDOM = np.random.default_rng(0)
ROWS = np.column_stack([RANDOM.integers(0, 90, 300), RANDOM.lognormal(10, 1, 300).round(-2)])
TARGET = ROWS[:, 0] / 20 + np.log(ROWS[:, 1]) + RANDOM.normal(size=300)

MODELS = {
    "tree": lambda: DecisionTreeRegressor(random_state=0),
    "forest": lambda: ensemble.RandomForestRegressor(5, random_state=0),
    "extra trees": lambda: ensemble.ExtraTreesRegressor(5, random_state=0),
    "boosting": lambda: ensemble.GradientBoostingRegressor(n_estimators=10, random_state=0),
    "histogram": lambda: ensemble.HistGradientBoostingRegressor(max_iter=10),
    "xgboost": lambda: XGBRegressor(n_estimators=10, n_jobs=1),
    "lightgbm": lambda: LGBMRegressor(n_estimators=10, n_jobs=1, verbose=-1),
}
STEPS = {
    "min-max": preprocessing.MinMaxScaler,
    "robust": preprocessing.RobustScaler,
    "max-abs": preprocessing.MaxAbsScaler,
    "log1p": lambda: preprocessing.FunctionTransformer(np.log1p),
    "power": preprocessing.PowerTransformer,
    "quantile": lambda: preprocessing.QuantileTransformer(n_quantiles=50),
    "bins": lambda: preprocessing.KBinsDiscretizer(8, encode="ordinal"),
    "polynomial": lambda: preprocessing.PolynomialFeatures(3),
}


def rows_around_jumps(model):
    """Pairs of rows that differ by the last bit of one value, and have different predictions."""
    low, high = ROWS[:200].copy(), ROWS[:200].copy()
    high[::2, 0], high[1::2, 1] = ROWS[100::2, 0], ROWS[101::2, 1]
    at_low = model.predict(low)
    for _ in range(70):
        middle = (low + high) / 2
        is_same = (model.predict(middle) == at_low)[:, None]
        low, high = np.where(is_same, middle, low), np.where(is_same, high, middle)
    is_jump = model.predict(high) != at_low
    assert is_jump.sum() > 100
    return np.vstack([low[is_jump], high[is_jump]])


def assert_exact(model, tenon, file):
    dump(model.fit(ROWS, TARGET), file)
    rows = rows_around_jumps(model)
    found = tenon(file, "predict", rows.tolist())
    np.testing.assert_array_equal(found["output"], model.predict(rows))


@pytest.mark.parametrize("name", MODELS)
def test_scaled_trees_agree_to_the_last_bit(name, tenon, tmp_path):
    model = make_pipeline(preprocessing.StandardScaler(), MODELS[name]())
    assert_exact(model, tenon, tmp_path / "a.flm")


@pytest.mark.parametrize("name", STEPS)
def test_trees_that_compare_doubles_agree_behind_other_steps(name, tenon, tmp_path):
    assert_exact(make_pipeline(STEPS[name](), MODELS["lightgbm"]()), tenon, tmp_path / "a.flm")


def test_more_trees_than_one_group_holds_are_added_in_order(tenon, tmp_path):
    model = XGBRegressor(n_estimators=trees.VALUES_PER_GROUP + 10, max_depth=2, n_jobs=1)
    assert_exact(model, tenon, tmp_path / "a.flm")


@pytest.mark.parametrize("example", [None, ROWS[:1]])
@pytest.mark.parametrize("name", MODELS)
def test_the_check_finds_thresholds_that_are_slightly_off(name, example, monkeypatch, tmp_path):
    node_table = trees._node_table
    monkeypatch.setattr(
        trees,
        "_node_table",
        lambda tree: node_table(replace(tree, threshold=tree.threshold * (1 + 2e-7))),
    )
    model = make_pipeline(preprocessing.StandardScaler(), MODELS[name]()).fit(ROWS, TARGET)
    with pytest.raises(PackError, match="disagrees with the original"):
        dump(model, tmp_path / "a.flm", example=example)
    assert list(tmp_path.iterdir()) == []


def test_a_step_in_float32_before_trees_is_found_and_named(monkeypatch, tmp_path):
    attempt = delegated._try

    def only_float32(model, inputs, expected, dtype, first):
        return attempt(model, inputs, expected, np.float32, first)

    monkeypatch.setattr(delegated, "_try", only_float32)
    model = make_pipeline(PCA(2), MODELS["forest"]()).fit(ROWS, TARGET)
    with pytest.raises(PackError, match=r"beside the thresholds .* PCA only in float32"):
        dump(model, tmp_path / "a.flm", example=ROWS[:5])
