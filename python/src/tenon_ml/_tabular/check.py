"""Runs the original and the converted model on the same rows, and explains a difference."""

import contextlib
from typing import Any

import numpy as np

from tenon_ml._errors import PackError
from tenon_ml._export import Array, agreeing, open_session, run_session
from tenon_ml._tabular.assembly import Converted
from tenon_ml._tabular.causes import TIES, cause_of_difference
from tenon_ml._tabular.example import Example
from tenon_ml._tabular.libraries import answers, needs_example, parts_of
from tenon_ml._tabular.neighbours import may_have_ties
from tenon_ml._tabular.probes import jump_rows, mixed_rows, with_missing
from tenon_ml._tabular.thresholds import threshold_rows

ROWS_PER_RUN = 512
MISSING_ROWS = 512
# When the original rejects some rows of a batch, this many halvings look for the others.
MAX_HALVINGS = 6
MAX_FIELDS_SHOWN = 12
# In a step that skl2onnx converts, ties explain a difference in at most this share of the rows.
MAX_TIED_SHARE = 0.1


class Check:
    def __init__(
        self, model: Any, example: Example, converted: Converted, tolerance: float
    ) -> None:
        self.model = model
        self.example = example
        self.converted = converted
        self.tolerance = tolerance
        self.session = open_session(converted.onnx)
        with_ties = {type(part).__name__ for part in parts_of(model) if may_have_ties(part)}
        self.has_delegated_ties = not with_ties.isdisjoint(converted.graph.delegated)
        self.warnings = [*converted.graph.caveats, *([TIES] if with_ties else [])]

    def run(self, expected: list[Array]) -> list[str]:
        """Raises PackError if the models disagree. Returns what the user must be warned of."""
        example = self.example
        mixed = mixed_rows(example)
        for index in self.converted.used:
            self._check_markers(index, mixed)
        if example.is_made_up:
            self._probe(example.rows, "made-up rows")
        else:
            self._compare(example.rows, expected, "rows of the example", allows_ties=False)
        self._run_converted(example.rows[:1])
        self._probe(mixed, "rows that mix the example's values and the model's categories")
        self._check_missing(mixed)
        beside = threshold_rows(self.converted.graph, example, mixed)
        self._probe(beside, "rows at and beside the thresholds of its trees")
        if self._has_hidden_thresholds():
            self._check_jumps(np.vstack([mixed, beside]), expected)
        return list(dict.fromkeys(self.warnings)) + [
            f'The imputer does not fill None, which the column "{field.name}" has for '
            "missing values. The server treats null as None, and not as NaN."
            for field in example.fields
            if field.is_nullable and field.escapes_imputer
        ]

    def _run_original(self, rows: Array) -> list[Array] | None:
        """None if the original rejects a row, for which each library has its own errors."""
        with contextlib.suppress(Exception):
            return answers(self.model, self.example.for_python(rows))
        return None

    def _run_converted(self, rows: Array) -> list[Array]:
        return self._run_onnx(self.session, rows)

    def _run_onnx(self, session: Any, rows: Array) -> list[Array]:
        runs = []
        for start in range(0, len(rows), ROWS_PER_RUN):
            part = rows[start : start + ROWS_PER_RUN]
            feeds = {
                name: self.example.for_onnx(part, indexes)
                for name, indexes in self.converted.inputs.items()
            }
            runs.append(run_session(session, feeds))
        return [
            np.concatenate(parts, axis=_row_axis(parts[0])) for parts in zip(*runs, strict=True)
        ]

    def _differences(self, rows: Array, expected: list[Array]) -> tuple[Array, str]:
        """Which rows differ, and both answers for the first of them."""
        differs = np.zeros(len(rows), bool)
        first = ""
        for found, wanted in zip(self._run_converted(rows), expected, strict=True):
            found, wanted = (np.moveaxis(each, _row_axis(each), 0) for each in (found, wanted))
            is_wrong = ~agreeing(found, wanted, self.tolerance).reshape(len(rows), -1).all(axis=1)
            differs |= is_wrong
            if is_wrong.any() and not first:
                at = is_wrong.argmax()
                row = self.example.describe(rows[at], self.converted.used[:MAX_FIELDS_SHOWN])
                first = f"For {row} it gives {found[at]}, and the original {wanted[at]}."
        return differs, first

    def _tied(self, rows: Array, differs: Array) -> Array:
        """Which rows have neighbours that are equally near."""
        if self.has_delegated_ties and differs.mean() <= MAX_TIED_SHARE:
            return differs
        if self.converted.tie_finder is None:
            return np.zeros(len(rows), bool)
        [ties] = self._run_onnx(open_session(self.converted.tie_finder), rows)
        return np.asarray(ties.any(axis=1))

    def _compare(
        self, rows: Array, expected: list[Array], description: str, *, allows_ties: bool
    ) -> None:
        differs, first = self._differences(rows, expected)
        if not differs.any():
            return
        summary = (
            f"The converted model disagrees with the original on {differs.sum()} of "
            f"{len(rows)} {description}."
        )
        unexplained = differs & ~self._tied(rows, differs)
        if unexplained.any():
            wanted = [part.compress(unexplained, axis=_row_axis(part)) for part in expected]
            first = self._differences(rows[unexplained], wanted)[1] or first
            raise PackError(f"{summary} {first} {cause_of_difference(self.converted.graph)}")
        message = f"{summary} {first} {TIES}"
        if not allows_ties:
            raise PackError(message)
        self.warnings = [*(warning for warning in self.warnings if warning != TIES), message]

    def _accepted(self, rows: Array, halvings: int = MAX_HALVINGS) -> Array:
        """The parts of a batch that the original does not reject."""
        if len(rows) == 0 or self._run_original(rows) is not None:
            return rows
        if halvings == 0:
            return rows[:0]
        return np.vstack([self._accepted(half, halvings - 1) for half in np.array_split(rows, 2)])

    def _probe(self, rows: Array, description: str) -> None:
        if len(rows) == 0:
            return
        expected = self._run_original(rows)
        if expected is None:
            rows = self._accepted(rows)
            expected = self._run_original(rows)
        if expected is None:
            self.warnings.append(f"The original rejects {description}, so they were not compared.")
        else:
            # Which of two equally near neighbours counts is arbitrary in scikit-learn too.
            self._compare(rows, expected, description, allows_ties=True)

    def _has_hidden_thresholds(self) -> bool:
        graph = self.converted.graph
        if not any(self.example.fields[index].is_continuous for index in self.converted.used):
            return False
        if graph.delegated and any(hasattr(part, "tree_") for part in parts_of(self.model)):
            return True
        return any(column.field is None for columns, _ in graph.forests for column in columns)

    def _check_jumps(self, bases: Array, expected: list[Array]) -> None:
        def predict(rows: Array) -> Array:
            return answers(self.model, self.example.for_python(rows))[-1]

        if any(field.is_float32 or field.must_stay_whole for field in self.example.fields):
            self.warnings.append(
                "The model mixes float32 columns before its trees, so a row at a threshold can "
                "fall on the other side of it in ONNX. To rule that out, train on float64."
            )
        # Labels alone also jump where no tree does.
        elif expected[-1].dtype.kind == "f" and expected[-1].ndim < 3:
            # The original may reject a row on the way.
            with contextlib.suppress(ValueError):
                rows = jump_rows(self.example, bases, predict, self.tolerance)
                self._probe(rows, "rows beside the thresholds of its trees")

    def _nullable(self, base: Array, indexes: list[int]) -> list[int]:
        """The fields in which the original takes a missing value."""
        if not indexes:
            return []
        row = base.copy()
        row[0, indexes] = np.nan
        if self._run_original(row) is not None:
            return indexes
        treats_fields_apart = len(self.converted.inputs) > 1 or needs_example(self.model)
        if len(indexes) == 1 or not treats_fields_apart:
            return []
        half = len(indexes) // 2
        return self._nullable(base, indexes[:half]) + self._nullable(base, indexes[half:])

    def _check_missing(self, bases: Array) -> None:
        """Marks the fields that take null, which are those where both models agree on it."""
        fields = self.example.fields
        candidates = [index for index in self.converted.used if not fields[index].must_stay_whole]
        indexes = self._nullable(self.example.rows[:1], candidates)
        has_gaps = [np.isnan(column).any() for column in self.example.rows.T]
        self._allow_null(bases, [index for index in indexes if has_gaps[index]])
        whole = [index for index in indexes if not has_gaps[index]]
        try:
            self._allow_null(bases, whole)
        except PackError as error:
            # The model is still of use if these columns are only ever given a value.
            names = [fields[index].name for index in whole[:MAX_FIELDS_SHOWN]]
            more = " and more" if len(whole) > len(names) else ""
            self.warnings.append(f"The server will reject null in {names}{more}. {error}")

    def _allow_null(self, bases: Array, indexes: list[int]) -> None:
        if not indexes:
            return
        rows = with_missing(bases, indexes, max(1, MISSING_ROWS // len(indexes)))
        self._probe(rows, "rows with a missing value")
        for index in indexes:
            self.example.fields[index].is_nullable = True

    def _check_markers(self, index: int, rows: Array) -> None:
        field = self.example.fields[index]
        markers = field.markers
        if len(markers) < 2:
            return
        rows = rows.copy()
        rows[:, index] = np.nan
        outputs = []
        for marker in markers:
            field.markers = [marker]
            outputs.append(self._run_original(rows))
        field.markers = markers
        accepted = [output[-1] for output in outputs if output is not None]
        if not all(agreeing(output, accepted[0], self.tolerance).all() for output in accepted):
            raise PackError(
                f'The column "{field.name}" has missing values both as {markers[0]} and as '
                f"{markers[1]}, and the model predicts differently for them. JSON has only null. "
                "Make them the same before fit(), as with frame.fillna(np.nan)."
            )


def _row_axis(output: Array) -> int:
    """The probabilities of a classifier with several targets have the targets first."""
    return 1 if output.ndim == 3 else 0
