"""Functions that never fall: finding the input for an output, and lines between points."""

from collections.abc import Callable

import numpy as np
from onnx import TensorProto

from tenon_ml._export import Array
from tenon_ml._tabular.graph import Graph

LARGEST_INPUT = 1e39


def _from_rank(ranks: Array) -> Array:
    """Doubles by their rank, in which neighbouring doubles differ by one."""
    return np.asarray(np.sign(ranks) * np.abs(ranks).view(np.float64))


def last_inputs_below(function: Callable[[Array], Array], thresholds: Array) -> Array:
    """For each threshold, the largest input whose output is at most that, by bisection."""
    high = np.full(len(thresholds), np.float64(LARGEST_INPUT).view(np.int64))
    low = -high
    with np.errstate(all="ignore"):
        for _ in range(64):
            middle = (low >> 1) + (high >> 1) + (low & high & 1)
            goes_left = function(_from_rank(middle)) <= thresholds
            low = np.where(goes_left, middle, low)
            high = np.where(goes_left, high, middle)
    return _from_rank(low)


def interpolate(graph: Graph, tensor: str, xs: Array, ys: Array) -> str:
    """np.interp on each column. `xs` has a row of points for each column, or one row for all."""
    xs = np.atleast_2d(xs).astype(float)
    ys = np.broadcast_to(ys, xs.shape).astype(float)
    steps = xs.shape[1].bit_length()
    padding = ((0, 0), (0, 2**steps - xs.shape[1]))
    with np.errstate(all="ignore"):
        slopes = np.diff(ys, append=ys[:, -1:]) / np.diff(xs, append=np.inf)
    points = graph.constant(np.pad(xs, padding, constant_values=np.inf).ravel())
    lowest, highest = graph.constant(xs[:, 0]), graph.constant(xs[:, -1])
    is_below = graph.add("Less", tensor, lowest)
    clipped = graph.add("Where", graph.add("Greater", tensor, highest), highest, tensor)
    # A binary search for the last point that is not above the value.
    position = graph.integers(np.arange(len(xs)) * 2**steps)
    for step in 2 ** np.arange(steps)[::-1]:
        next_point = graph.add("Gather", points, graph.add("Add", position, graph.integers(step)))
        is_reached = graph.add("GreaterOrEqual", clipped, next_point)
        advance = graph.add("Cast", is_reached, to=TensorProto.INT64)
        position = graph.add("Add", position, graph.add("Mul", advance, graph.integers(step)))
    y, slope = (
        graph.add("Gather", graph.constant(np.pad(table, padding).ravel()), position)
        for table in (ys, slopes)
    )
    distance = graph.add("Sub", clipped, graph.add("Gather", points, position))
    return graph.where(is_below, ys[:, 0], graph.add("Add", graph.add("Mul", slope, distance), y))
