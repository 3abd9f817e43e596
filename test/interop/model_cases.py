"""The pipelines that models.test.ts serves, by name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import lightgbm
import numpy as np
import pandas as pd
import xgboost
from sklearn import ensemble, preprocessing
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import TransformedTargetRegressor, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import RandomizedSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, OrdinalEncoder, StandardScaler

NUMBERS = ["age", "income", "visits"]
CATEGORIES = [*NUMBERS, "region", "shop", "floor", "member", "debt"]
NULLABLE = ["age", "children", "rating", "verified"]


@dataclass(frozen=True)
class Case:
    model: Any
    columns: list[str]
    target: str = "binary"
    # None packs the model with no example.
    example_rows: int | None = 5
    dtype: str | None = None
    # Trains the model in another way than with fit(rows, target).
    train: Callable[[Any, Any, Any], Any] | None = None


def forest(**options: Any) -> Any:
    return ensemble.RandomForestClassifier(20, random_state=0, **options)


def xgb(kind: Any = xgboost.XGBClassifier, **options: Any) -> Any:
    return kind(n_estimators=30, n_jobs=1, **options)


def lgbm(kind: Any = lightgbm.LGBMClassifier, **options: Any) -> Any:
    return kind(n_estimators=30, n_jobs=1, verbose=-1, **options)


def one_hot(**options: Any) -> Any:
    return OneHotEncoder(handle_unknown="ignore", **options)


def scaled(model: Any) -> Any:
    return make_pipeline(StandardScaler(), model)


def encoded(column: str, *steps: Any, model: Any = None) -> Case:
    """One column through the steps, beside a scaled number."""
    columns = make_column_transformer(
        (make_pipeline(*steps), [column]), (StandardScaler(), ["age"])
    )
    final = LogisticRegression() if model is None else model
    return Case(make_pipeline(columns, final), [column, "age"])


def whole_table(model: Any, target: str) -> Case:
    numbers = [*NUMBERS, "debt", "children"]
    texts = ["city_or_nan", "region"]
    columns = make_column_transformer(
        (make_pipeline(SimpleImputer(add_indicator=True), StandardScaler()), numbers),
        (make_pipeline(SimpleImputer(strategy="constant", fill_value="none"), one_hot()), texts),
        ("passthrough", ["member"]),
    )
    return Case(make_pipeline(columns, model), [*numbers, *texts, "member", "score"], target)


def sparse_table(model: Any) -> Case:
    columns = make_column_transformer((one_hot(), ["shop", "city"]), remainder="passthrough")
    return Case(make_pipeline(columns, model), [*NUMBERS, "shop", "city", "member", "score"])


def stop_xgboost_early(model: Any, rows: Any, target: Any) -> Any:
    model.fit(rows[:400], target[:400], eval_set=[(rows[400:], target[400:])], verbose=False)
    assert model.best_iteration + 1 < model.get_booster().num_boosted_rounds()
    return model


def stop_lightgbm_early(parameters: Any, rows: Any, target: Any) -> Any:
    booster = lightgbm.train(
        parameters,
        lightgbm.Dataset(rows[:400], target[:400]),
        valid_sets=[lightgbm.Dataset(rows[400:], target[400:])],
        callbacks=[lightgbm.early_stopping(5, verbose=False)],
        keep_training_booster=True,
    )
    assert booster.best_iteration < booster.current_iteration()
    return booster


CASES = {
    "a scaled forest with no example": Case(scaled(forest()), NUMBERS, example_rows=None),
    "a scaled forest with five rows": Case(scaled(forest()), NUMBERS, "names"),
    "a scaled forest on float32": Case(scaled(forest()), NUMBERS, dtype="float32"),
    "a forest with tied votes": Case(forest(min_samples_leaf=3), NUMBERS, "names"),
    "a forest trained with NaN": Case(forest(), ["age", "debt"], example_rows=None),
    "a forest on a boolean": Case(forest(), ["age", "member"]),
    "a forest on a boolean with no example": Case(forest(), ["age", "member"], example_rows=None),
    "a forest on nullable dtypes": Case(forest(), NULLABLE),
    "a forest on a whole table": whole_table(forest(), "names"),
    "a forest behind PCA": Case(make_pipeline(StandardScaler(), PCA(2), forest()), NUMBERS),
    "a searched forest": Case(
        RandomizedSearchCV(
            scaled(forest()), {"standardscaler__with_mean": [False]}, n_iter=1, cv=2
        ),
        NUMBERS,
    ),
    "gradient boosting": Case(
        scaled(ensemble.GradientBoostingClassifier(n_estimators=20)), NUMBERS, "names"
    ),
    "histogram boosting on categories": Case(
        ensemble.HistGradientBoostingClassifier(max_iter=20, categorical_features="from_dtype"),
        CATEGORIES,
    ),
    "an isolation forest with NaN": Case(
        ensemble.IsolationForest(n_estimators=20, random_state=0), ["age", "debt"]
    ),
    "text with None": encoded("city_or_none", one_hot()),
    "text with NaN": encoded("city_or_nan", one_hot()),
    "text with NaN and an imputer": encoded(
        "city_or_nan", SimpleImputer(strategy="most_frequent"), one_hot()
    ),
    "text with None and an imputer of NaN": encoded(
        "city_or_none", SimpleImputer(strategy="most_frequent"), one_hot()
    ),
    "text with None and an imputer of None": encoded(
        "city_or_none", SimpleImputer(missing_values=None, strategy="constant"), one_hot()
    ),
    "text with pd.NA and an imputer": encoded(
        "city_or_na", SimpleImputer(missing_values=pd.NA, strategy="most_frequent"), one_hot()
    ),
    "booleans with NaN": encoded("opted_in", one_hot()),
    "a dropped and an infrequent category": encoded(
        "shop", OneHotEncoder(handle_unknown="infrequent_if_exist", min_frequency=9, drop="first")
    ),
    "ordinal codes with unknown and missing values": encoded(
        "city_or_nan",
        OrdinalEncoder(
            handle_unknown="use_encoded_value", unknown_value=-1, encoded_missing_value=-2
        ),
        model=forest(),
    ),
    "target encoding": encoded("city_or_nan", preprocessing.TargetEncoder(), model=forest()),
    "categories that must be known": encoded("home", OneHotEncoder()),
    "TF-IDF with stop words and bigrams": Case(
        make_pipeline(
            make_column_transformer(
                (TfidfVectorizer(ngram_range=(1, 2), stop_words="english"), "review")
            ),
            LogisticRegression(),
        ),
        ["review"],
    ),
    "XGBoost on two classes": Case(xgb(), [*NUMBERS, "debt", "signed up"], example_rows=None),
    "XGBoost regression": Case(scaled(xgb(xgboost.XGBRegressor)), NUMBERS, "amount"),
    "XGBoost on categories": Case(xgb(enable_categorical=True), CATEGORIES, "classes"),
    "XGBoost on nullable dtypes": Case(xgb(), NULLABLE),
    "XGBoost on a whole table": whole_table(xgb(), "classes"),
    "XGBoost on a sparse table": sparse_table(xgb()),
    "XGBoost stopped early": Case(
        xgb(early_stopping_rounds=3), NUMBERS, "classes", train=stop_xgboost_early
    ),
    "XGBoost on a logarithmic target": Case(
        TransformedTargetRegressor(xgb(xgboost.XGBRegressor), func=np.log1p, inverse_func=np.expm1),
        NUMBERS,
        "positive",
    ),
    "XGBoost, calibrated": Case(CalibratedClassifierCV(xgb(), method="isotonic", cv=2), NUMBERS),
    "LightGBM on two classes": Case(lgbm(), [*NUMBERS, "debt", "signed up"]),
    "LightGBM regression": Case(
        scaled(lgbm(lightgbm.LGBMRegressor)), NUMBERS, "amount", example_rows=None
    ),
    "LightGBM on categories": Case(lgbm(), CATEGORIES, "names"),
    "LightGBM on nullable dtypes": Case(lgbm(), NULLABLE),
    "LightGBM on a whole table": whole_table(lgbm(), "names"),
    "LightGBM on a sparse table": sparse_table(lgbm()),
    "LightGBM's Booster stopped early": Case(
        {"objective": "binary", "verbose": -1, "num_threads": 1}, NUMBERS, train=stop_lightgbm_early
    ),
    "a vote of three libraries": Case(
        ensemble.VotingClassifier(
            [("a", scaled(forest())), ("b", xgb()), ("c", lgbm())], voting="soft"
        ),
        NUMBERS,
        "names",
    ),
}
