"""Explains why a converted model may differ from the original."""

import numpy as np

from tenon_ml._tabular.graph import Graph

TIES = (
    "Some rows have neighbours that are equally near, and the server may choose other ones than "
    "scikit-learn does. It can then predict otherwise for such a row."
)


def cause_of_difference(graph: Graph) -> str:
    """Names a step as the cause only if that step alone has been seen to differ."""
    causes = list(dict.fromkeys(graph.caveats))
    in_float32 = [name for name, dtype in graph.delegated.items() if dtype == np.float32]
    if in_float32:
        causes.append(f"skl2onnx converts {' and '.join(in_float32)} only in float32.")
    if graph.inexact:
        causes.append(f"skl2onnx does not convert {' or '.join(graph.inexact)} exactly.")
    if not causes:
        causes.append("The step at fault is not known.")
        if graph.delegated:
            causes.append(f"It may be {' or '.join(graph.delegated)}, which skl2onnx converts.")
    if not graph.caveats:
        causes.append("If a difference in a number is harmless, raise tolerance=.")
    return " ".join(causes)
