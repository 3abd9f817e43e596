"""Writes each model twice into a folder: as Flama saves it, and for Tenon."""

import sys
from pathlib import Path

import flama
from sklearn.datasets import load_iris
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression

import tenon_ml

rows, labels = load_iris(return_X_y=True)
for name, model in [
    ("forest", RandomForestClassifier(20, random_state=0)),
    ("linear", LogisticRegression(max_iter=500)),
]:
    model.fit(rows, labels)
    flama.dump(model, path=Path(sys.argv[1], f"{name}-flama.flm"), family="ml")
    tenon_ml.dump(model, Path(sys.argv[1], f"{name}-tenon.flm"), example=rows)
