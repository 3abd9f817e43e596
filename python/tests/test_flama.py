import base64
import io
import json
import pickle
import tarfile
import zlib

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


def first_format(lib, model):
    """A file as Flama 1.0 writes it."""
    meta = {
        "id": "iris",
        "timestamp": "2023-01-20T12:00:00.250000",
        "framework": {"lib": lib, "version": "1.2.0"},
        "model": {"obj": "Tree", "info": {}, "params": None, "metrics": {"accuracy": 1}},
        "extra": None,
    }
    both = {"model": base64.encodebytes(model).decode(), "meta": meta}
    return zlib.compress(json.dumps(both).encode())


def test_a_file_of_flama_1_0_is_inspected_and_converted(tenon, tmp_path):
    old, new = tmp_path / "old.flm", tmp_path / "new.flm"
    old.write_bytes(first_format("sklearn", pickle.dumps(MODEL)))
    assert tenon(old, "inspect")["meta"]["model"]["metrics"] == {"accuracy": 1}
    assert "python -m tenon_ml convert" in tenon(old, "predict", [])

    assert main(["convert", str(old), str(new)]) == 0
    assert tenon(new, "inspect")["meta"]["timestamp"] == "2023-01-20T12:00:00.250000"
    assert tenon(new, "predict", ROWS.tolist())["output"] == MODEL.predict(ROWS).tolist()


def archive_of(name):
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo(name))
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (first_format("tensorflow", archive_of("saved_model.pb")), "TensorFlow SavedModel"),
        (first_format("sklearn", b"")[:-9], "is damaged"),
        (zlib.compress(b'{"model": "", "meta": {}}'), "names no framework"),
        (archive_of("model"), "its model is empty"),
    ],
    ids=["SavedModel", "cut short", "no metadata", "empty"],
)
def test_an_early_file_that_cannot_be_converted_gets_the_cause(content, cause, tmp_path, capsys):
    (tmp_path / "old.flm").write_bytes(content)
    assert main(["convert", str(tmp_path / "old.flm"), str(tmp_path / "new.flm")]) == 1
    assert cause in capsys.readouterr().err
