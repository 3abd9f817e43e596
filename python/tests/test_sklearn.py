import datetime

import numpy as np
import pandas as pd
import pytest
import skl2onnx
from sklearn.cluster import KMeans
from sklearn.compose import make_column_transformer
from sklearn.datasets import load_iris
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KernelDensity
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.svm import LinearSVC

from tenon_ml import PackError, dump

FRAME, LABELS = load_iris(return_X_y=True, as_frame=True)
ROWS = FRAME.to_numpy()


def fitted():
    return LogisticRegression(max_iter=500).fit(ROWS, LABELS)


@pytest.mark.parametrize(
    ("model", "target"),
    [
        (RandomForestClassifier(5, random_state=0), LABELS),
        (LinearSVC(), LABELS.map("class {}".format)),
        (LinearRegression(), LABELS),
        (LinearRegression(), ROWS[:, :2]),
        (KMeans(3, random_state=0), None),
        (PCA(2), None),
    ],
)
def test_an_estimator_answers_in_node_as_it_did(model, target, tenon, tmp_path):
    dump(model.fit(ROWS, target), tmp_path / "a.flm", example=ROWS)
    found = tenon(tmp_path / "a.flm", "predict", ROWS.tolist())
    expected = getattr(model, "predict", None) or model.transform
    if isinstance(found["output"][0], str):
        assert found["output"] == expected(ROWS).tolist()
    else:
        np.testing.assert_allclose(
            np.array(found["output"], float), expected(ROWS).astype(float), atol=1e-5, strict=True
        )
    if hasattr(model, "predict_proba"):
        np.testing.assert_allclose(found["probabilities"], model.predict_proba(ROWS), atol=1e-5)
    else:
        assert "probabilities" not in found


def test_a_pipeline_takes_records_with_text_gaps_and_the_names_of_its_frame(tenon, tmp_path):
    frame = FRAME.assign(colour=np.resize(["red", "weiß", "青"], len(FRAME)), unused=1)
    frame.iloc[::7, 0] = np.nan
    steps = make_column_transformer(
        (make_pipeline(SimpleImputer(), StandardScaler()), list(FRAME.columns)),
        (OneHotEncoder(), ["colour"]),
    )
    model = make_pipeline(steps, LogisticRegression()).fit(frame, LABELS.map("class {}".format))
    with pytest.raises(PackError, match="example="):
        dump(model, tmp_path / "a.flm")
    dump(model, tmp_path / "a.flm", example=frame)
    records = frame.astype(object).where(frame.notna(), None).to_dict("records")
    found = tenon(tmp_path / "a.flm", "predict", records)
    assert found["output"] == model.predict(frame).tolist()
    np.testing.assert_allclose(found["probabilities"], model.predict_proba(frame), atol=1e-5)
    signature = tenon(tmp_path / "a.flm", "inspect")["signature"]
    assert signature["classes"] == model.classes_.tolist()


def test_a_row_has_the_columns_that_any_step_takes_under_names_that_onnx_allows(tenon, tmp_path):
    frame = FRAME.set_axis(["1st", "a b", "dropped", "a_b"], axis=1)
    columns = make_column_transformer(("passthrough", ["1st", "a b", "a_b"]))
    model = make_pipeline(columns, SelectKBest(k=1), LogisticRegression()).fit(frame, LABELS)
    dump(model, tmp_path / "a.flm", example=frame)
    signature = tenon(tmp_path / "a.flm", "inspect")["signature"]
    assert signature["columns"] == ["1st", "a b", "a_b"]
    assert [tensor["name"] for tensor in signature["inputs"]] == ["_1st", "a_b", "a_b1"]


def test_a_model_fitted_on_a_frame_needs_no_example(tenon, tmp_path):
    model = LogisticRegression(max_iter=500).fit(FRAME, LABELS)
    dump(model, tmp_path / "a.flm")
    shuffled = pd.DataFrame(FRAME[FRAME.columns[::-1]]).to_dict("records")
    assert tenon(tmp_path / "a.flm", "predict", shuffled)["output"] == model.predict(FRAME).tolist()


@pytest.mark.parametrize("compression", ["zstd", "zlib", "lzma", "bz2"])
def test_node_reads_the_metadata_and_artifacts(compression, tenon, tmp_path):
    (tmp_path / "notes").write_text("abc")
    dump(
        fitted(),
        tmp_path / "new/a.flm",
        model_id="v1",
        timestamp=datetime.datetime(2026, 1, 2, tzinfo=datetime.timezone.utc),
        params={"layers": (1, 2)},
        metrics={"accuracy": np.float32(0.5), "loss": float("nan")},
        artifacts={"名.txt": tmp_path / "notes", "empty": b""},
        compression=compression,
    )
    found = tenon(tmp_path / "new/a.flm", "inspect")
    assert (found["meta"]["id"], found["meta"]["timestamp"]) == ("v1", "2026-01-02T00:00:00+00:00")
    assert found["meta"]["model"]["params"] == {"layers": [1, 2]}
    assert found["meta"]["model"]["metrics"] == {"accuracy": 0.5, "loss": None}
    assert found["artifacts"] == [{"name": "名.txt", "size": 3}, {"name": "empty", "size": 0}]


def test_a_conversion_that_predicts_otherwise_is_not_written(monkeypatch, tmp_path):
    other = LogisticRegression(C=0.001).fit(ROWS, LABELS)
    convert = skl2onnx.convert_sklearn
    monkeypatch.setattr(skl2onnx, "convert_sklearn", lambda _, *rest: convert(other, *rest))
    with pytest.raises(PackError, match="disagrees with the original"):
        dump(fitted(), tmp_path / "a.flm", example=ROWS)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (LogisticRegression(), {}, "not fitted"),
        ("a model", {}, "not a scikit-learn, PyTorch or Keras model"),
        (KernelDensity().fit(ROWS), {}, "cannot be converted to ONNX"),
        (fitted(), {"artifacts": {"../a": b""}}, "plain file name"),
        (fitted(), {"columns": ["a"]}, "needs 4 different names"),
        (fitted(), {"compression": "zip"}, "must be one of"),
    ],
)
def test_a_mistake_leaves_the_old_file(model, options, message, tmp_path):
    (tmp_path / "a.flm").write_text("old")
    with pytest.raises(PackError, match=message):
        dump(model, tmp_path / "a.flm", **options)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
