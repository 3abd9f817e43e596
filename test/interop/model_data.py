"""Seeded, made-up customers, with the kinds of columns that real tables have."""

from typing import Any

import numpy as np
import pandas as pd

TRAINING_ROWS = 600
HELD_OUT_ROWS = 500
CITIES = ["Oslo", "Köln", "東京", "", "nan"]
WORDS = ["good", "bad", "Great", "café", "Straße", "the", "a", "not", "very", "x1", "東京", "was"]

_count = TRAINING_ROWS + HELD_OUT_ROWS
_random = np.random.default_rng(0)


def _with_gaps(values: Any, marker: Any) -> pd.Series:
    objects = np.array(values, dtype=object)
    objects[_random.random(_count) < 0.12] = marker
    return pd.Series(objects, dtype=object)


_cities = _random.choice(CITIES, _count).astype(object)
# Only the held-out rows have this city.
_new_cities = _cities.copy()
_new_cities[TRAINING_ROWS::9] = "Atlantis"

# Round values, since a tree's threshold is then often a value that a held-out row has.
CUSTOMERS = pd.DataFrame(
    {
        "age": _random.integers(18, 90, _count),
        "income": _random.lognormal(10, 0.7, _count).round(-2),
        "visits": _random.poisson(3, _count),
        "score": _random.normal(size=_count).round(1),
        "signed up": 1.7e9 + _random.integers(0, 3000, _count),
        "debt": _with_gaps(_random.integers(0, 30, _count), np.nan).astype(float),
        "member": _random.random(_count) < 0.4,
        "opted_in": _with_gaps(_random.random(_count) < 0.5, np.nan),
        "tier": _random.integers(1, 4, _count),
        "home": _cities,
        "city": _new_cities,
        "city_or_none": _with_gaps(_new_cities, None),
        "city_or_nan": _with_gaps(_new_cities, np.nan),
        "city_or_na": _with_gaps(_new_cities, None).astype("string"),
        "region": pd.Categorical(_with_gaps(_cities, None), categories=CITIES),
        "shop": pd.Categorical([f"shop {n}" for n in _random.integers(0, 60, _count)]),
        "floor": pd.Categorical(_random.choice([10, 20, 35, -4], _count)),
        "children": _with_gaps(_random.integers(0, 5, _count), None).astype("Int64"),
        "rating": _with_gaps(_random.normal(size=_count).round(2), None).astype("Float64"),
        "verified": _with_gaps(_random.random(_count) < 0.5, None).astype("boolean"),
        "review": [
            " ".join(_random.choice(WORDS, size)) for size in _random.integers(0, 9, _count)
        ],
    }
)

_signal = (
    (CUSTOMERS.age - 50) / 20
    + np.log(CUSTOMERS.income / 22_000)
    + CUSTOMERS.member
    + CUSTOMERS.debt.isna()
    + (CUSTOMERS.home == "Oslo")
    + CUSTOMERS.city_or_none.isna()
    - CUSTOMERS.city_or_nan.isna()
    + CUSTOMERS.shop.cat.codes % 3
    + CUSTOMERS.review.str.contains("good")
    + _random.normal(-2, 1, _count)
).to_numpy(float)

TARGETS = {
    "binary": (_signal > 0).astype(int),
    "classes": np.digitize(_signal, [-1, 1]),
    "names": np.array(["low", "middle", "high"])[np.digitize(_signal, [-1, 1])],
    "amount": _signal * 100_000,
    "positive": np.exp(_signal / 3),
}
