"""CountVectorizer and TF-IDF on words, in any alphabet."""

from typing import Any

import numpy as np
import onnx

from tenon_ml._tabular.graph import Column, Graph, Table, Unsupported, columns_of
from tenon_ml._tabular.lowercase import lowercased
from tenon_ml._tabular.numeric import is_float32
from tenon_ml._tabular.precision import note_overflow

# scikit-learn's usual token patterns, as RE2 spells them. Its own \w knows only ASCII.
TOKEN_PATTERNS = {r"(?u)\b\w\w+\b": r"[\pL\pN_]{2,}", r"(?u)\b\w+\b": r"[\pL\pN_]+"}
OTHER_WORD = -1
STOP_WORD = -2


def _tokens(graph: Graph, step: Any, column: Column) -> str:
    """The words of each text, as a tensor [rows, words] that is padded at the end."""
    texts = graph.reshape(graph.texts([column]), -1)
    # A last word that matches nothing keeps the tensor from being empty.
    texts = graph.add("StringConcat", texts, graph.constant(" \u02d0\u02d0", object))
    if step.lowercase:
        texts = lowercased(graph, texts)
    return graph.matches(texts, TOKEN_PATTERNS[step.token_pattern], padding="#")


def _stop_words_last(graph: Graph, codes: str) -> str:
    """Words on both sides of a stop word are neighbours in an n-gram."""
    is_stop = graph.doubles(graph.add("Equal", codes, graph.integers(STOP_WORD)))
    order = graph.name("order")
    inputs = [is_stop, graph.add("Shape", codes, start=1)]
    # TopK keeps the order of equal values.
    graph.nodes.append(onnx.helper.make_node("TopK", inputs, [graph.name("top"), order], largest=0))
    return graph.add("GatherElements", codes, order, axis=1)


def _counts(graph: Graph, step: Any, column: Column) -> str:
    terms = sorted(
        ((term.split(" "), int(index)) for term, index in step.vocabulary_.items()),
        key=lambda term: len(term[0]),
    )
    words = dict.fromkeys(word for term, _ in terms for word in term)
    codes = {word: code for code, word in enumerate(words)}
    known = {**codes, **dict.fromkeys(step.get_stop_words() or [], STOP_WORD)}
    tokens = Column(_tokens(graph, step, column), 0, 1, is_text=True)
    coded = graph.look_up(tokens, known, missing=OTHER_WORD, unknown=OTHER_WORD)
    if step.stop_words:
        coded = _stop_words_last(graph, coded)
    lengths = np.array([len(term) for term, _ in terms])
    shortest, longest = step.ngram_range
    counts = graph.add(
        "TfIdfVectorizer",
        coded,
        mode="TF",
        min_gram_length=shortest,
        max_gram_length=longest,
        max_skip_count=0,
        pool_int64s=[codes[word] for term, _ in terms for word in term],
        ngram_counts=[
            int(lengths[lengths < size].sum()) for size in range(1, max(longest, lengths[-1]) + 1)
        ],
        ngram_indexes=[index for _, index in terms],
    )
    return graph.doubles(counts)


def normalized(graph: Graph, tensor: str, norm: str) -> str:
    """Divides each row by its norm. A row of zeros stays as it is."""
    operator = {"l1": "ReduceL1", "l2": "ReduceL2", "max": "ReduceMax"}[norm]
    norms = graph.add(operator, graph.add("Abs", tensor), graph.integers([1]))
    return graph.add("Div", tensor, graph.where(graph.equals(norms, 0), 1, norms))


def normalizer(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    tensor = normalized(graph, graph.numbers(table.columns), step.norm)
    return columns_of(tensor, len(table.columns))


def _weigh(graph: Graph, step: Any, counts: str, output: Any) -> list[Column]:
    if step.sublinear_tf:
        logarithms = graph.add("Add", graph.add("Log", counts), graph.constant(1))
        counts = graph.where(graph.equals(counts, 0), 0, logarithms)
    if step.use_idf:
        counts = graph.add("Mul", counts, graph.constant(step.idf_))
    columns = columns_of(
        normalized(graph, counts, step.norm) if step.norm else counts, output.shape[1]
    )
    return graph.rounded(columns) if is_float32(output) else columns


def tfidf_transformer(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    return _weigh(graph, step, graph.numbers(table.columns), output)


def vectorizer(graph: Graph, step: Any, table: Table, output: Any) -> list[Column]:
    [column] = table.columns
    if column.field:
        column.field.vocabulary = [*step.vocabulary_, *sorted(step.get_stop_words() or [])]
    for option in ("tokenizer", "preprocessor", "strip_accents"):
        if getattr(step, option):
            raise Unsupported(f"ONNX has nothing like its {option}=")
    if step.analyzer != "word" or step.token_pattern not in TOKEN_PATTERNS:
        graph.caveats.append(
            "A vectorizer with its own analyzer= or token_pattern= is converted by skl2onnx, "
            "which may split text outside ASCII otherwise than Python does."
        )
        raise Unsupported("it has an analyzer= or a token_pattern= of its own")
    counts = _counts(graph, step, column)
    if step.binary:
        counts = graph.add("Sign", counts)
    if hasattr(step, "use_idf"):
        return _weigh(graph, step, counts, output)
    if not step.binary:
        note_overflow(graph, "counting a word", output, max_bytes=2)
    return columns_of(counts, output.shape[1])
