"""A model keeps the names of its columns, whatever its first step is."""

import pytest
from sklearn.datasets import load_iris
from sklearn.ensemble import VotingClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from tenon_ml import dump

FRAME, LABELS = load_iris(return_X_y=True, as_frame=True)


def after(first):
    return Pipeline([("first", first), ("model", LogisticRegression(max_iter=500))])


@pytest.mark.parametrize(
    ("model", "example"),
    [
        (after("passthrough"), FRAME[:5]),
        (after(None), None),
        (GridSearchCV(after("passthrough"), {"model__C": [1]}, cv=2), FRAME[:5]),
        (VotingClassifier([("only", after(None))]), None),
    ],
)
def test_records_are_taken_behind_a_placeholder(model, example, tenon, tmp_path):
    dump(model.fit(FRAME, LABELS), tmp_path / "a.flm", example=example)
    records = FRAME[FRAME.columns[::-1]].to_dict("records")
    assert tenon(tmp_path / "a.flm", "predict", records)["output"] == model.predict(FRAME).tolist()
