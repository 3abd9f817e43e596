"""ONNX's Loop, for work whose amount depends on the input or would not fit in memory at once."""

from collections.abc import Callable

from onnx import TensorProto, helper

from tenon_ml._tabular.graph import Graph


def repeat(
    graph: Graph, count: str, start: str, element: int, step: Callable[[str, str], str]
) -> str:
    """Applies `step(matrix, round_number)` to a matrix `count` times, and returns the last one."""
    round_number, goes_on, matrix = (graph.name(hint) for hint in ("round", "goes_on", "matrix"))
    first_node = len(graph.nodes)
    result = step(matrix, round_number)
    still_goes_on = graph.add("Identity", goes_on)
    nodes = graph.nodes[first_node:]
    del graph.nodes[first_node:]
    declare = helper.make_tensor_value_info
    inputs = [
        declare(round_number, TensorProto.INT64, []),
        declare(goes_on, TensorProto.BOOL, []),
        declare(matrix, element, [None, None]),
    ]
    outputs = [declare(still_goes_on, TensorProto.BOOL, []), declare(result, element, [None, None])]
    body = helper.make_graph(nodes, graph.name("body"), inputs, outputs)
    return graph.add("Loop", count, graph.constant(True, bool), start, body=body)
