"""A vectorizer finds the same words on the server as in Python."""

import itertools

import numpy as np
import pytest
from sklearn.feature_extraction.text import CountVectorizer, TfidfVectorizer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from tenon_ml import PackError, dump
from tenon_ml._tabular import text


def sentiment(word):
    texts = ["bad film", "good film", f"{word} film", "kötü film"] * 20
    return make_pipeline(TfidfVectorizer(), LogisticRegression()).fit(texts, [0, 1, 1, 0] * 20)


@pytest.mark.parametrize("word", ["İyi", "ΚΑΛΟΣ"])
def test_a_word_that_the_example_lacks_is_lowercased_as_in_python(word, tenon, tmp_path):
    model = sentiment(word)
    dump(model, tmp_path / "a.flm", example=["bad film", "good film"])
    found = tenon(tmp_path / "a.flm", "predict", [word])
    assert found["output"] == [1]
    np.testing.assert_allclose(found["probabilities"], model.predict_proba([word]), atol=1e-6)


def test_a_sigma_is_final_in_the_same_places_as_in_python(tenon, tmp_path):
    texts = ["".join(letters) for letters in itertools.product("ΣİΩ1.\n\u02b0", repeat=4)]
    texts += ["", "ΩΣ " * 300]
    model = CountVectorizer(token_pattern=r"(?u)\b\w+\b").fit(texts)
    dump(model, tmp_path / "a.flm", example=["a"])
    found = tenon(tmp_path / "a.flm", "predict", texts[::3] + texts[-2:])
    expected = model.transform(texts[::3] + texts[-2:]).toarray()
    np.testing.assert_array_equal(found["output"], expected)


@pytest.mark.parametrize("word", ["İyi", "ΚΑΛΟΣ"])
def test_the_check_tries_the_vocabulary_in_capitals(word, monkeypatch, tmp_path):
    def letter_by_letter(graph, texts):
        return graph.add("StringNormalizer", texts, case_change_action="LOWER", locale="C.UTF-8")

    monkeypatch.setattr(text, "lowercased", letter_by_letter)
    with pytest.raises(PackError, match="disagrees with the original"):
        dump(sentiment(word), tmp_path / "a.flm", example=["bad film"])


def test_a_token_pattern_of_its_own_is_warned_of_and_lowercased_as_in_python(tenon, tmp_path):
    model = CountVectorizer(token_pattern="[a-z]+").fit(["İyi film", "bad film"])
    with pytest.warns(UserWarning, match="may split text outside ASCII"):
        dump(model, tmp_path / "a.flm", example=[""])
    found = tenon(tmp_path / "a.flm", "predict", ["İyi"])
    assert found["output"] == model.transform(["İyi"]).toarray().tolist()
