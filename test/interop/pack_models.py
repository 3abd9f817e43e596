"""Trains and packs each case into a folder, and prints its held-out rows with Python's answers."""

import json
import sys
import warnings
from pathlib import Path
from typing import Any

from model_cases import CASES, Case
from model_data import CUSTOMERS, TARGETS, TRAINING_ROWS

import tenon_ml


def pack(case: Case, file: Path) -> dict[str, Any]:
    rows = CUSTOMERS[case.columns].astype(case.dtype) if case.dtype else CUSTOMERS[case.columns]
    training, held_out = rows[:TRAINING_ROWS], rows[TRAINING_ROWS:]
    target = TARGETS[case.target][:TRAINING_ROWS]
    model = (
        case.train(case.model, training, target) if case.train else case.model.fit(training, target)
    )
    try:
        tenon_ml.dump(
            model, file, example=training[: case.example_rows] if case.example_rows else None
        )
    except tenon_ml.PackError as error:
        return {"error": str(error)}
    answer = {"output": model.predict(held_out).tolist()}
    if hasattr(model, "predict_proba"):
        answer["probabilities"] = model.predict_proba(held_out).tolist()
    records = held_out.astype(object).where(held_out.notna(), None).to_dict("records")
    return {"file": str(file), "records": records, "answer": answer}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    packed = {
        name: pack(case, Path(sys.argv[1], f"{index}.flm"))
        for index, (name, case) in enumerate(CASES.items())
    }
    json.dump(packed, sys.stdout)
