"""Columns whose dtype changes what Python computes."""

import numpy as np
import pandas as pd
import pytest
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, OneHotEncoder, StandardScaler

from tenon_ml import PackError, dump

RANDOM = np.random.default_rng(0)
COUNTS = pd.DataFrame(RANDOM.integers(0, 3000, (900, 2)), columns=["a", "b"])
LABELS = RANDOM.integers(0, 2, 400)


def forest_after(step, frame):
    forest = RandomForestClassifier(5, random_state=0)
    return make_pipeline(step, forest).fit(frame[:400], LABELS)


@pytest.mark.parametrize("dtype", ["uint8", "int8", "bool", "float16"])
def test_a_logarithm_in_float16_is_rejected(dtype, tmp_path):
    frame = (COUNTS % 100).astype({"a": dtype})
    model = forest_after(FunctionTransformer(np.log1p), frame)
    with pytest.raises(PackError, match=f"in float16, because its input has the dtype {dtype}"):
        dump(model, tmp_path / "a.flm", example=frame[:10])


@pytest.mark.parametrize("function", [np.log1p, np.sqrt])
@pytest.mark.parametrize("dtypes", ["int16", "uint16", {"a": "int16"}, {"a": "float32"}])
def test_a_function_in_float32_is_exact(function, dtypes, tenon, tmp_path):
    frame = COUNTS.astype(dtypes)
    model = forest_after(FunctionTransformer(function), frame)
    dump(model, tmp_path / "a.flm", example=frame[:10])
    found = tenon(tmp_path / "a.flm", "predict", frame.to_dict("records"))
    np.testing.assert_allclose(found["probabilities"], model.predict_proba(frame), atol=1e-6)


def test_a_scaler_on_bytes_is_exact(tenon, tmp_path):
    frame = (COUNTS % 250).astype("uint8")
    model = forest_after(StandardScaler(), frame)
    dump(model, tmp_path / "a.flm", example=frame[:10])
    found = tenon(tmp_path / "a.flm", "predict", frame.to_dict("records"))
    np.testing.assert_allclose(found["probabilities"], model.predict_proba(frame), atol=1e-6)


@pytest.mark.parametrize(
    "step",
    [
        FunctionTransformer(np.square),
        ColumnTransformer([("all", "passthrough", ["a", "b"])], transformer_weights={"all": 3}),
    ],
)
def test_an_overflow_is_a_warning_or_the_cause_of_a_difference(step, tmp_path):
    frame = (COUNTS % 250).astype("uint8")
    model = make_pipeline(step, LogisticRegression()).fit(frame[:400], LABELS)
    with pytest.warns(UserWarning, match="overflows uint8"):
        dump(model, tmp_path / "a.flm", example=frame[:10] % 10)
    with pytest.raises(PackError, match="overflows uint8"):
        dump(model, tmp_path / "a.flm", example=frame[:10])


def test_categories_that_a_double_cannot_tell_apart_are_rejected(tmp_path):
    frame = pd.DataFrame({"id": np.resize([5, 2**53 + 1, 2**53 + 3], 400)})
    model = make_pipeline(OneHotEncoder(), LogisticRegression()).fit(frame, LABELS)
    with pytest.raises(PackError, match='"id" has the category 9007199254740993'):
        dump(model, tmp_path / "a.flm", example=frame[:1])
