from typing import Any

import numpy as np
import onnx

from tenon_ml._errors import PackError, require
from tenon_ml._export import Array, Export, random_rows


def _table(column: Any) -> Array:
    """An array of one of the three types that the converter takes, with a row for each item."""
    array = np.asarray(column)
    if array.dtype.kind in "OUS":
        if not all(isinstance(item, str) for item in array.flat):
            raise PackError(
                "A column of the example mixes text with missing or other values. "
                "Fill them in, or give a DataFrame."
            )
        array = array.astype(object)
    else:
        array = array.astype(np.float32)
    return array.reshape(len(array), -1)


def _steps(model: Any) -> list[Any]:
    return [model, *(model.get_params(deep=True).values())]


def _default_example(model: Any, columns: list[str] | None) -> Any:
    width = getattr(model, "n_features_in_", None)
    if width is None or any(
        hasattr(step, "transformers_") or hasattr(step, "categories_") for step in _steps(model)
    ):
        raise PackError(
            "This model's input cannot be guessed. Give some training rows as example=."
        )
    return (
        random_rows(width)
        if columns is None
        else require("pandas").DataFrame(random_rows(width), columns=columns)
    )


def _with_shape_of(model: onnx.ModelProto, expected: Array) -> None:
    """A regressor gives a list of numbers, which the converter makes a table of one column."""
    [output] = model.graph.output
    if expected.ndim > 1:
        # The converter declares one column for several targets too.
        output.type.tensor_type.shape.dim[-1].dim_value = expected.shape[-1]
        return
    flat = onnx.helper.make_tensor("tenon_flat", onnx.TensorProto.INT64, [1], [-1])
    model.graph.initializer.append(flat)
    model.graph.node.append(
        onnx.helper.make_node("Reshape", [output.name, flat.name], ["prediction"])
    )
    output.CopyFrom(
        onnx.helper.make_tensor_value_info("prediction", output.type.tensor_type.elem_type, [None])
    )


def export(model: Any, example: Any) -> Export:
    sklearn, skl2onnx = require("sklearn", "scikit-learn"), require("skl2onnx")
    try:
        require("sklearn.utils.validation").check_is_fitted(model)
    except sklearn.exceptions.NotFittedError as error:
        raise PackError("The model is not fitted. Call fit() first.") from error
    columns = [str(name) for name in getattr(model, "feature_names_in_", [])] or None
    if example is None:
        example = _default_example(model, columns)
    if columns and hasattr(example, "columns"):
        example = example[columns]

    # A column transformer picks its columns by name, so each must be an input of its own.
    if (
        columns
        and hasattr(example, "columns")
        and any(hasattr(step, "transformers_") for step in _steps(model))
    ):
        inputs = {name: _table(example[name]) for name in columns}
    else:
        inputs = {"input": _table(example)}
    types = require("skl2onnx.common.data_types")
    declared = [
        (
            name,
            (types.StringTensorType if rows.dtype == object else types.FloatTensorType)(
                [None, rows.shape[1]]
            ),
        )
        for name, rows in inputs.items()
    ]
    is_classifier = sklearn.base.is_classifier(model)
    converted = skl2onnx.convert_sklearn(model, type(model).__name__, declared)

    result = model.predict(example) if hasattr(model, "predict") else model.transform(example)
    expected = [np.asarray(result.toarray() if hasattr(result, "toarray") else result)]
    if is_classifier and hasattr(model, "predict_proba"):
        expected.append(np.asarray(model.predict_proba(example)))
    else:
        # What else it gives are distances or raw scores, which would be taken for probabilities.
        del converted.graph.output[1:]
        _with_shape_of(converted, expected[0])
    if len(expected) == 1:
        kept = [node for node in converted.graph.node if node.op_type != "ZipMap"]
        del converted.graph.node[:]
        converted.graph.node.extend(kept)
    if len(inputs) > 1:
        # The converter drops the inputs that no step reads, and respells the names of the rest.
        columns = _used(list(inputs), [value.name for value in converted.graph.input])
        inputs = {name: inputs[name] for name in columns}
    return Export(
        converted, list(inputs.values()), expected, "sklearn", sklearn.__version__, columns
    )


def _used(columns: list[str], names: list[str]) -> list[str]:
    if len(columns) == len(names):
        return columns
    letters = {"".join(filter(str.isalnum, column)): column for column in columns}
    return [
        name if name in columns else letters["".join(filter(str.isalnum, name))] for name in names
    ]
