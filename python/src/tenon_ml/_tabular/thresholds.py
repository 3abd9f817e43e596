"""Rows at and beside the thresholds of a model's trees, which random rows never find."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from tenon_ml._export import Array
from tenon_ml._tabular.example import Example
from tenon_ml._tabular.graph import Column, Graph
from tenon_ml._tabular.monotone import last_inputs_below
from tenon_ml._tabular.trees import LEAF, Tree

MAX_TREES = 300
MAX_SPLITS = 4000
MAX_VALUES = 4_000_000
LARGEST_BOUNDARY = 1e37

# A field's position in a row, the last input that goes left, and the first that goes right.
Boundary = tuple[int, float, float]


def _paths(
    trees: list[Tree], count: int, random: np.random.Generator
) -> list[list[tuple[int, float, bool]]]:
    """Paths from a split up to the root: each feature, threshold, and whether the row goes left."""
    splits: dict[tuple[int, float], tuple[Tree, dict[int, int], int]] = {}
    for index in random.permutation(len(trees))[:MAX_TREES]:
        tree = trees[index]
        parents = tree.parents()
        nodes = [
            node for node in parents if tree.left[node] != LEAF and node not in tree.categories
        ]
        for node in random.permutation(nodes)[:count].tolist():
            splits.setdefault((tree.feature[node], tree.threshold[node]), (tree, parents, node))
    candidates = list(splits.values())
    paths = []
    for index in random.permutation(len(candidates))[:count]:
        tree, parents, node = candidates[index]
        path, child = [], tree.left[node]
        while node != LEAF:
            if node not in tree.categories:
                path.append(
                    (int(tree.feature[node]), tree.threshold[node], tree.left[node] == child)
                )
            node, child = parents[node], node
        paths.append(path)
    return paths


def _boundaries(
    example: Example, columns: list[Column], splits: set[tuple[int, float]]
) -> dict[tuple[int, float], Boundary]:
    positions = {field: index for index, field in enumerate(example.fields)}
    thresholds = defaultdict(list)
    for feature, threshold in splits:
        thresholds[feature].append(threshold)
    boundaries = {}
    for feature, values in thresholds.items():
        field, trace = columns[feature].field, columns[feature].trace
        if field is None or trace is None or not field.is_continuous:
            continue
        for threshold, last in zip(values, last_inputs_below(trace, np.array(values)), strict=True):
            # A split between missing values and all others has no boundary.
            if abs(last) < LARGEST_BOUNDARY:
                sides = (last, np.nextafter(last, np.inf))
                if field.must_stay_whole:
                    sides = (np.floor(last), np.floor(last) + 1)
                boundaries[feature, threshold] = (positions[field], *sides)
    return boundaries


def _rows_for(
    example: Example, columns: list[Column], trees: list[Tree], bases: Array, count: int
) -> Iterator[Array]:
    random = np.random.default_rng(0)
    paths = _paths(trees, count, random)
    boundaries = _boundaries(example, columns, {step[:2] for path in paths for step in path})
    for [split, *ancestors] in paths:
        if split[:2] not in boundaries:
            continue
        row = bases[random.integers(len(bases))].copy()
        # The row must reach the split, or its threshold would not matter.
        for feature, threshold, goes_left in reversed(ancestors):
            if boundary := boundaries.get((feature, threshold)):
                index, last_left, first_right = boundary
                row[index] = (
                    np.fmin(row[index], last_left)
                    if goes_left
                    else np.fmax(row[index], first_right)
                )
        index, last_left, first_right = boundaries[split[:2]]
        # Real values are short decimals, and a threshold is often exactly one of them.
        nearest = float(f"{last_left:.6g}")
        for value in (last_left, first_right, nearest):
            row[index] = np.round(value) if example.fields[index].must_stay_whole else value
            yield row.copy()


def threshold_rows(graph: Graph, example: Example, bases: Array) -> Array:
    """Three rows for each split: on either side of its threshold, and at it."""
    width = len(example.fields)
    count = min(MAX_SPLITS, MAX_VALUES // (3 * width)) // max(1, len(graph.forests)) + 1
    rows = [
        row
        for columns, trees in graph.forests
        for row in _rows_for(example, columns, trees, bases, count)
    ]
    return np.array(rows).reshape(-1, width)
