import json

import flama
import pytest
from sklearn.datasets import load_iris
from sklearn.tree import DecisionTreeClassifier

from tenon_ml.__main__ import main

ROWS, LABELS = load_iris(return_X_y=True)
MODEL = DecisionTreeClassifier(random_state=0).fit(ROWS, LABELS)


@pytest.mark.parametrize(
    ("protocol", "compression"),
    [(1, "zstd"), (1, "bz2"), (2, "zstd"), (2, "zlib"), (2, "lzma"), (2, "bz2")],
)
def test_a_file_of_flama_is_inspected_and_converted(protocol, compression, tenon, tmp_path):
    old, new, rows = tmp_path / "old.flm", tmp_path / "new.flm", tmp_path / "rows.json"
    rows.write_text(json.dumps({"input": ROWS.tolist()}), encoding="utf-16")
    options = {"metrics": {"accuracy": 1}, "artifacts": {"rows.json": rows}}
    flama.dump(MODEL, path=old, family="ml", protocol=protocol, compression=compression, **options)
    before = tenon(old, "inspect")
    assert before["meta"]["model"]["obj"] == "DecisionTreeClassifier"
    assert before["artifacts"] == [{"name": "rows.json", "size": rows.stat().st_size}]
    assert "python -m tenon_ml convert" in tenon(old, "predict", [])

    assert main(["convert", str(old), str(new), "--example", str(rows)]) == 0
    after = tenon(new, "inspect")
    assert [after["meta"][key] for key in ("id", "timestamp")] == [
        before["meta"][key] for key in ("id", "timestamp")
    ]
    assert (after["meta"]["model"]["metrics"], after["artifacts"]) == (
        {"accuracy": 1},
        before["artifacts"],
    )
    assert tenon(new, "predict", ROWS.tolist())["output"] == MODEL.predict(ROWS).tolist()
    assert str(flama.serialize.serializer.meta(path=new).id) == after["meta"]["id"]


def test_what_cannot_be_converted_gets_a_message(tmp_path, capsys):
    old = tmp_path / "old.flm"
    flama.dump(MODEL, path=old, family="ml")
    (tmp_path / "half.flm").write_bytes(old.read_bytes()[:100])
    for source, message in [
        ("half.flm", "is damaged"),
        ("none.flm", "No such file"),
        ("old.flm", "another name"),
    ]:
        assert main(["convert", str(tmp_path / source), str(old)]) == 1
        assert message in capsys.readouterr().err
