"""Decision trees of any library in one form, and their sum in ONNX.

ONNX's tree operator only finds each tree's leaf. It would round the leaves' values to float32,
and add them in an order that depends on its threads, which decides a tied vote.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from onnx import AttributeProto, TensorProto, numpy_helper

from tenon_ml._export import Array
from tenon_ml._tabular.graph import Column, Graph, moved
from tenon_ml._tabular.monotone import last_inputs_below

LEAF = -1
# How many leaf values a row holds in memory at once.
VALUES_PER_GROUP = 512


@dataclass(frozen=True)
class Tree:
    """Each array has an item for each node, and node 0 is the root.

    A row goes left if its value is at most the threshold, or is one of the node's categories.
    """

    left: Array
    right: Array
    feature: Array
    threshold: Array
    missing_goes_left: Array
    # One row for each node, of which only those of the leaves count.
    values: Array
    categories: dict[int, list[int]] = field(default_factory=dict)

    def parents(self) -> dict[int, int]:
        """The parent of every node that a row can reach. That of the root is LEAF."""
        left, right = self.left.tolist(), self.right.tolist()
        parents = {0: LEAF}
        pending = [0]
        while pending:
            node = pending.pop()
            if left[node] != LEAF:
                parents[left[node]] = parents[right[node]] = node
                pending += [left[node], right[node]]
        return parents


def _node_table(tree: Tree) -> Array:
    """Has a row for each ONNX node: id, mode, feature, threshold, true, false, missing is true.

    A split on categories becomes a chain of tests for equality.
    """
    is_split = tree.left != LEAF
    count = len(is_split)
    details = [tree.feature, tree.threshold, tree.left, tree.right, tree.missing_goes_left]
    table = np.column_stack(
        [np.arange(count), is_split, *(np.where(is_split, detail, 0) for detail in details)]
    ).astype(float)
    reachable = tree.parents()
    links: list[Array] = []
    for node, categories in tree.categories.items():
        if node not in reachable:
            continue
        # NaN equals nothing, so it stands for a split without categories.
        chain = np.tile(table[node], (max(1, len(categories)), 1))
        chain[:, 1] = 2
        chain[:, 3] = categories or np.nan
        chain[1:, 0] = chain[:-1, 5] = count + len(links) + np.arange(len(chain) - 1)
        table[node] = chain[0]
        links.extend(chain[1:])
    return np.vstack([table[sorted(reachable)], *links])


def _find_leaves(graph: Graph, features: str, trees: list[Tree]) -> tuple[str, Array]:
    """Returns the values of all leaves, and a tensor [rows, trees] of positions among them."""
    tables = [_node_table(tree) for tree in trees]
    leaves = [table[table[:, 1] == 0, 0].astype(int) for table in tables]
    counts = [len(nodes) for nodes in leaves]
    ids, modes, feature, threshold, if_true, if_false, missing = np.vstack(tables).T
    tree_of_leaf = np.repeat(np.arange(len(trees)), counts)
    found = graph.add(
        "TreeEnsembleRegressor",
        features,
        n_targets=len(trees),
        nodes_values_as_tensor=numpy_helper.from_array(np.ascontiguousarray(threshold)),
        target_weights_as_tensor=numpy_helper.from_array(
            np.concatenate([np.arange(count, dtype=float) for count in counts])
        ),
    )
    # onnx.helper would check the type of each of what may be millions of items.
    attributes = graph.nodes[-1].attribute
    names = np.array([b"LEAF", b"BRANCH_LEQ", b"BRANCH_EQ"])[modes.astype(int)]
    attributes.add(name="nodes_modes", type=AttributeProto.STRINGS, strings=names.tolist())
    for name, items in {
        "nodes_treeids": np.repeat(np.arange(len(trees)), [len(table) for table in tables]),
        "nodes_nodeids": ids,
        "nodes_featureids": feature,
        "nodes_truenodeids": if_true,
        "nodes_falsenodeids": if_false,
        "nodes_missing_value_tracks_true": missing,
        "target_treeids": tree_of_leaf,
        "target_nodeids": np.concatenate(leaves),
        "target_ids": tree_of_leaf,
    }.items():
        attributes.add(name=name, type=AttributeProto.INTS, ints=items.astype(int).tolist())
    offsets = graph.integers(np.cumsum([0, *counts[:-1]]))
    positions = graph.add("Add", graph.add("Cast", found, to=TensorProto.INT64), offsets)
    values = np.vstack([tree.values[nodes] for tree, nodes in zip(trees, leaves, strict=True)])
    return positions, values


def constant_tree(value: Any, dtype: Any = np.float64) -> Tree:
    """A tree of one leaf, for the value at which a sum starts."""
    no_child, zero = np.array([LEAF]), np.zeros(1)
    return Tree(no_child, no_child, zero, zero, zero, np.array([[value]], dtype))


def _split_on_anchors(
    graph: Graph, columns: list[Column], trees: list[Tree]
) -> tuple[str, list[Tree]]:
    """Replaces each column that ONNX computes roughly by its input, and moves the thresholds."""
    anchors = {index: column.anchor for index, column in enumerate(columns) if column.anchor}
    if not anchors:
        return graph.numbers(columns), trees
    features = np.concatenate(
        [np.where(tree.left == LEAF, -1, tree.feature.astype(int)) for tree in trees]
    )
    thresholds = np.concatenate([tree.threshold for tree in trees])
    inputs = list(columns)
    for index, (source, function) in anchors.items():
        distinct, positions = np.unique(thresholds[features == index], return_inverse=True)
        if len(distinct) > 0:
            thresholds[features == index] = last_inputs_below(function, distinct)[positions]
        is_missing = graph.add("IsNaN", graph.numbers([columns[index]]))
        [inputs[index]] = moved([source], graph.where(is_missing, np.nan, graph.numbers([source])))
    parts = np.split(thresholds, np.cumsum([len(tree.left) for tree in trees[:-1]], dtype=int))
    shifted = [replace(tree, threshold=part) for tree, part in zip(trees, parts, strict=True)]
    return graph.numbers(inputs), shifted


def sum_trees(graph: Graph, columns: list[Column], outputs: list[list[Tree]]) -> str:
    """Adds up each list of trees in order, in the precision of their values.

    The result is in doubles, and has the sums of the lists side by side.
    """
    graph.forests.append((columns, [tree for trees in outputs for tree in trees]))
    sums = []
    for originals in outputs:
        features, trees = _split_on_anchors(graph, columns, originals)
        size = max(1, VALUES_PER_GROUP // trees[0].values.shape[1])
        total: list[str] = []
        for start in range(0, len(trees), size):
            positions, values = _find_leaves(graph, features, trees[start : start + size])
            terms = graph.add("Gather", graph.constant(values, values.dtype), positions)
            running = graph.add("CumSum", graph.join([*total, terms]), graph.integers(1))
            total = [graph.pick(running, [-1])]
        sums.append(graph.add("Flatten", total[0], axis=1))
    return graph.doubles(graph.join(sums))


def categorical_features(trees: list[Tree]) -> set[int]:
    return {int(tree.feature[node]) for tree in trees for node in tree.categories}


def bits_of(words: Any) -> list[int]:
    """The members of a bit set that is held in 32-bit words."""
    bits = np.unpackbits(np.asarray(words, dtype="<u4").view(np.uint8), bitorder="little")
    return [int(bit) for bit in np.flatnonzero(bits)]
