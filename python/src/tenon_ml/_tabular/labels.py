"""From a classifier's scores to its probabilities and labels."""

from typing import Any

import numpy as np
from onnx import TensorProto

from tenon_ml._export import Array
from tenon_ml._tabular.graph import Graph


def label_array(classes: Any) -> Array:
    """The classes as text or as int64, which are the labels that ONNX has."""
    values = np.asarray(classes).tolist()
    return np.array(values, object if isinstance(values[0], str) else np.int64)


def labels_at(graph: Graph, classes: Any, positions: str) -> str:
    """The labels for a tensor with one position, or one boolean, for each row."""
    labels = label_array(classes)
    indexes = graph.reshape(graph.add("Cast", positions, to=TensorProto.INT64), -1)
    return graph.add("Gather", graph.constant(labels, labels.dtype), indexes)


def best_labels(graph: Graph, classes: Any, scores: str) -> str:
    """The label with the highest score. The first one wins a tie, as in NumPy."""
    return labels_at(graph, classes, graph.add("ArgMax", scores, axis=1))


def sigmoid(graph: Graph, scores: str) -> str:
    # ONNX Runtime's own Sigmoid is an approximation.
    denominator = graph.add("Add", graph.add("Exp", graph.add("Neg", scores)), graph.constant(1))
    return graph.add("Div", graph.constant(1), denominator)


def softmax(graph: Graph, scores: str) -> str:
    return graph.add("Softmax", scores, axis=1)


def both_classes(graph: Graph, positive: str) -> str:
    """The probabilities of two classes, from that of the second."""
    return graph.join([graph.add("Sub", graph.constant(1), positive), positive])
