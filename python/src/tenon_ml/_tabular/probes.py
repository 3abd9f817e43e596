"""Rows that an example is unlikely to have: every category, unknown ones, odd texts, jumps."""

from collections.abc import Callable
from typing import Any

import numpy as np

from tenon_ml._export import Array
from tenon_ml._tabular.encoders import unknown_category
from tenon_ml._tabular.example import Example
from tenon_ml._tabular.fields import Field
from tenon_ml._tabular.lowercase import DOTTED_I

MIXED_ROWS = 256
MAX_CATEGORIES = 512
RECASED_WORDS = 80
JUMP_SEARCHES = 128
BISECTIONS = 36
# How far from a jump its rows lie, as a share of the distance between two rows. Doubles tell the
# two sides apart at this distance, and float32 does not.
JUMP_MARGIN = 1e-9


def _texts(vocabulary: list[str], random: np.random.Generator) -> list[str]:
    texts = ["", "?"]
    for index in range(MIXED_ROWS):
        words = [vocabulary[at] for at in random.integers(len(vocabulary), size=1 + index % 6)]
        text = [" ", ", ", " a ", "-", "é ", "\n"][index // 6 % 6].join(words)
        texts.append(text.title() if index % 5 == 0 else text)
    return texts + _in_other_cases(vocabulary, random)


def _in_other_cases(vocabulary: list[str], random: np.random.Generator) -> list[str]:
    """The model's words with capitals. Words outside ASCII come first, as the likelier to fail."""
    shuffled = [vocabulary[at] for at in random.permutation(len(vocabulary))]
    words = sorted(shuffled, key=str.isascii)[:RECASED_WORDS]
    # Python ends a word after a dotted capital I, so the vocabulary has only the rest of it.
    return [text for word in words for text in (word.upper(), word.title(), DOTTED_I + word)]


def _choices(field: Field, column: Array, random: np.random.Generator) -> Array:
    """The values that the check gives a field. None of them is missing."""
    values: list[Any] = [False, True] if field.kind == "boolean" else list(field.categories)
    if field.vocabulary:
        values += _texts(field.vocabulary, random)
    elif (
        field.categories and field.kind != "boolean" and not field.is_closed and not field.is_coded
    ):
        values.append(unknown_category(field.categories, is_text=not field.is_numeric))
    choices = random.permutation(field.encode(values))[:MAX_CATEGORIES]
    choices = choices if values else random.permutation(column[~np.isnan(column)])[:MIXED_ROWS]
    if len(choices) == 0:
        return field.encode([1 if field.is_numeric else "text"])
    return choices


def mixed_rows(example: Example) -> Array:
    """Rows that combine the example's values anew, with every category that the model knows."""
    random = np.random.default_rng(0)
    choices = [
        _choices(field, example.rows[:, index], random)
        for index, field in enumerate(example.fields)
    ]
    count = max(MIXED_ROWS, *map(len, choices))
    return np.column_stack([random.permutation(np.resize(values, count)) for values in choices])


def with_missing(bases: Array, indexes: list[int], per_field: int) -> Array:
    """Rows in which one of the fields is missing."""
    fields = np.repeat(indexes, per_field)
    rows = bases[np.arange(len(fields)) % len(bases)]
    rows[np.arange(len(fields)), fields] = np.nan
    return rows


def jump_rows(
    example: Example, bases: Array, predict: Callable[[Array], Array], tolerance: float
) -> Array:
    """Rows on both sides of jumps in the original's output, found by bisection between rows.

    This finds the thresholds of trees behind a step that mixes columns, such as PCA.
    """
    random = np.random.default_rng(0)
    starts, ends = bases[random.integers(len(bases), size=(2, JUMP_SEARCHES))]
    is_moved = [field.is_continuous and not field.must_stay_whole for field in example.fields]
    # Even an example of one row gives two different ends.
    steps = np.where(is_moved, ends * random.uniform(1, 1.5, ends.shape) - starts, 0)

    def rows_at(shares: Array) -> Array:
        return np.asarray(starts + shares[:, None] * steps)

    def outputs_at(shares: Array) -> Array:
        return predict(rows_at(shares)).reshape(JUMP_SEARCHES, -1).astype(float)

    low, high = np.zeros(JUMP_SEARCHES), np.ones(JUMP_SEARCHES)
    at_low, at_high = outputs_at(low), outputs_at(high)
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        at_middle = outputs_at(middle)
        is_lower = np.abs(at_middle - at_low).max(axis=1) > np.abs(at_high - at_middle).max(axis=1)
        low, high = np.where(is_lower, low, middle), np.where(is_lower, middle, high)
        at_low = np.where(is_lower[:, None], at_low, at_middle)
        at_high = np.where(is_lower[:, None], at_middle, at_high)
    is_jump = np.abs(at_high - at_low).max(axis=1) > tolerance
    return np.vstack([rows_at(low - JUMP_MARGIN)[is_jump], rows_at(high + JUMP_MARGIN)[is_jump]])
