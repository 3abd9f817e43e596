"""What cannot be packed exactly gets no file, or a warning, and either names the true cause."""

import copy

import numpy as np
import pandas as pd
import pytest
from lightgbm import LGBMRegressor
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_iris
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, PowerTransformer
from xgboost import XGBClassifier

from tenon_ml import PackError, dump
from tenon_ml._tabular import imputers, steps

ROWS, LABELS = load_iris(return_X_y=True)


def double(rows):
    return rows * 2


class ShiftedForest(RandomForestClassifier):
    def predict(self, rows):
        return super().predict(rows + 1)


def cities(*values):
    return pd.DataFrame({"city": pd.Series(np.resize(np.array(values, object), 150), dtype=object)})


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (make_pipeline(FunctionTransformer(double), LogisticRegression()), "function double"),
        (ShiftedForest(2), "ShiftedForest .* neither Tenon nor skl2onnx has a converter"),
        (XGBClassifier(n_estimators=2, booster="gblinear"), "gblinear"),
        (XGBClassifier(n_estimators=2, multi_strategy="multi_output_tree"), "multi_output_tree"),
        (LGBMRegressor(n_estimators=2, linear_tree=True, verbose=-1), "linear_tree"),
    ],
)
def test_a_step_without_a_converter_is_named(model, cause, tmp_path):
    with pytest.raises(PackError, match=cause):
        dump(model.fit(ROWS, LABELS), tmp_path / "a.flm", example=ROWS)
    assert list(tmp_path.iterdir()) == []


def test_none_and_nan_that_mean_different_things_cannot_share_null(tmp_path):
    frame = cities("Oslo", None, np.nan, "Rome")
    model = make_pipeline(OneHotEncoder(), LogisticRegression()).fit(frame, np.arange(150) % 4)
    with pytest.raises(PackError, match='"city" has missing values both as None and as nan'):
        dump(model, tmp_path / "a.flm", example=frame[:1])


def test_an_imputer_that_skips_none_is_warned_of(tmp_path):
    frame = cities("Oslo", None, "Oslo", "Rome")
    stages = [SimpleImputer(strategy="constant"), OneHotEncoder(), LogisticRegression()]
    with pytest.warns(UserWarning, match='does not fill None, which the column "city" has'):
        dump(make_pipeline(*stages).fit(frame, LABELS), tmp_path / "a.flm", example=frame[:1])


def test_ties_between_neighbours_are_warned_of(tmp_path):
    model = KNeighborsClassifier().fit(ROWS[::2], LABELS[::2])
    with pytest.warns(UserWarning, match="neighbours that are equally near"):
        dump(model, tmp_path / "a.flm")


def test_a_fault_on_null_costs_only_the_columns_without_gaps(monkeypatch, tenon, tmp_path):
    def with_wrong_first_mean(graph, imputer, table, output):
        wrong = copy.deepcopy(imputer)
        wrong.statistics_[0] += 1
        return imputers.simple_imputer(graph, wrong, table, output)

    monkeypatch.setitem(steps.TRANSFORMERS, "sklearn.SimpleImputer", with_wrong_first_mean)
    rows = np.array([[1, np.nan], [2, 4]])
    with pytest.warns(UserWarning, match=r"reject null in \['x0'\]"):
        dump(SimpleImputer().fit(rows), tmp_path / "a.flm", example=rows)
    assert tenon(tmp_path / "a.flm", "predict", [[1, None]])["output"] == [[1, 4]]


def test_float32_sums_before_trees_are_warned_of(tmp_path):
    rows = ROWS.astype(np.float32)
    model = make_pipeline(PCA(2), RandomForestClassifier(3, random_state=0)).fit(rows, LABELS)
    with pytest.warns(UserWarning, match="train on float64"):
        dump(model, tmp_path / "a.flm", example=rows[:5])


def test_an_example_that_lacks_a_column_is_told_so(tmp_path):
    frame = pd.DataFrame(ROWS, columns=list("abcd"))
    model = LogisticRegression(max_iter=500).fit(frame, LABELS)
    with pytest.raises(PackError, match=r"lacks columns .*\['d'\]"):
        dump(model, tmp_path / "a.flm", example=frame[["a", "b", "c"]])


def test_a_column_that_is_blank_in_the_example_gets_its_type_from_the_model(tenon, tmp_path):
    frame = cities(None, "Oslo", "Rome").assign(size=ROWS[:, 0])
    columns = make_column_transformer((OneHotEncoder(), ["city"]), (SimpleImputer(), ["size"]))
    model = make_pipeline(columns, LogisticRegression()).fit(frame, LABELS)
    dump(model, tmp_path / "a.flm", example=[{"city": None, "size": None}])
    found = tenon(tmp_path / "a.flm", "predict", frame.to_dict("records"))
    np.testing.assert_allclose(found["probabilities"], model.predict_proba(frame), atol=1e-6)


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (PowerTransformer(method="box-cox"), "Box-Cox takes only positive numbers"),
        (FunctionTransformer(np.log), "a function is not defined for this value"),
    ],
)
def test_a_value_that_python_rejects_gets_no_prediction(step, cause, tenon, tmp_path):
    model = make_pipeline(step, LogisticRegression()).fit(ROWS, LABELS)
    dump(model, tmp_path / "a.flm", example=ROWS)
    assert cause in tenon(tmp_path / "a.flm", "predict", [[1, 1, 1, -1]])
