"""Trains the sample's model on made-up deliveries.

It needs: pip install "./python[sklearn]" pandas
"""

from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.compose import make_column_transformer
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder

import tenon_ml


def deliveries(count: int) -> tuple[pd.DataFrame, pd.Series]:
    random = np.random.default_rng(0)
    rows = pd.DataFrame(
        {
            "distance_km": random.uniform(0, 40, count).round(1),
            "weight_kg": random.uniform(0, 20, count).round(1),
            "carrier": random.choice(["bike", "post", "van"], count),
            "raining": random.integers(0, 2, count),
        }
    )
    start = rows.carrier.map({"bike": 5, "post": 45, "van": 25})
    pace = rows.carrier.map({"bike": 3.0, "post": 1.2, "van": 0.6}) * (1 + 0.3 * rows.raining)
    minutes = start + pace * rows.distance_km + 0.4 * rows.weight_kg + random.normal(0, 5, count)
    return rows, (minutes > 60).map({True: "late", False: "on time"})


train_rows, test_rows, train_labels, test_labels = train_test_split(
    *deliveries(4000), random_state=0
)
params = {"n_estimators": 20, "max_depth": 6, "random_state": 0}
encoder = make_column_transformer(
    (OneHotEncoder(handle_unknown="ignore"), ["carrier"]), remainder="passthrough"
)
model = make_pipeline(encoder, RandomForestClassifier(**params)).fit(train_rows, train_labels)
tenon_ml.dump(
    model,
    Path(__file__).parent / "models/delays.flm",
    example=test_rows,
    params=params,
    metrics={"accuracy": model.score(test_rows, test_labels)},
    extra={"data": "Made up by samples/ml/train.py"},
)
