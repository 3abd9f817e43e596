"""These need PyTorch and Keras, which `npm run test:interop -- --all` installs."""

import os

import flama
import numpy as np
import pytest

from tenon_ml import convert, dump

os.environ.setdefault("KERAS_BACKEND", "torch")
torch = pytest.importorskip("torch")
keras = pytest.importorskip("keras")
ROWS = np.random.default_rng(1).normal(size=(5, 4)).astype(np.float32)


def network():
    nn = torch.nn
    return nn.Sequential(
        nn.Linear(4, 8), nn.BatchNorm1d(8), nn.Dropout(), nn.Tanh(), nn.Linear(8, 2)
    )


def answer(model, *inputs):
    return model.eval()(*map(torch.tensor, inputs)).detach().numpy()


def test_a_module_is_packed_as_it_infers_and_stays_in_training(tenon, tmp_path):
    model = network()
    dump(model, tmp_path / "a.flm")
    assert model.training
    found = tenon(tmp_path / "a.flm", "predict", ROWS.tolist())
    np.testing.assert_allclose(found["output"], answer(model, ROWS), atol=1e-5)


def test_a_module_with_two_inputs_takes_records(tenon, tmp_path):
    class Scorer(torch.nn.Module):
        def __init__(self):
            super().__init__()
            self.words = torch.nn.Embedding(10, 4)

        def forward(self, tokens, weights):
            return (self.words(tokens).mean(1) * weights).sum(1)

    model, tokens = Scorer(), np.arange(10).reshape(5, 2)
    dump(model, tmp_path / "a.flm", example=(tokens[:1], ROWS[:1]))
    records = [
        {"tokens": a, "weights": b} for a, b in zip(tokens.tolist(), ROWS.tolist(), strict=True)
    ]
    found = tenon(tmp_path / "a.flm", "predict", records)
    np.testing.assert_allclose(found["output"], answer(model, tokens, ROWS), atol=1e-5)


def test_a_keras_model_answers_in_node_as_it_did(tenon, tmp_path):
    layers = keras.layers
    model = keras.Sequential(
        [keras.Input((4,)), layers.Dense(8, "relu"), layers.Dense(3, "softmax")]
    )
    dump(model, tmp_path / "a.flm")
    found = tenon(tmp_path / "a.flm", "predict", ROWS.tolist())
    np.testing.assert_allclose(found["output"], model.predict(ROWS, verbose=0), atol=1e-5)


def test_a_module_that_flama_saved_is_converted(tenon, tmp_path):
    model = network().eval()
    flama.dump(
        model,
        path=tmp_path / "old.flm",
        family="ml",
        dynamic_shapes={"input": {0: torch.export.Dim("n")}},
    )
    convert(tmp_path / "old.flm", tmp_path / "new.flm")
    found = tenon(tmp_path / "new.flm", "predict", ROWS.tolist())
    np.testing.assert_allclose(found["output"], answer(model, ROWS), atol=1e-5)
