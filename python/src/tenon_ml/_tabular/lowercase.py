"""Python's str.lower() in ONNX.

StringNormalizer maps each letter to one letter, whatever stands beside it. Python has two
exceptions to that: a dotted capital I becomes two characters, and a sigma that ends a word has a
form of its own.
"""

import locale
import sys
from functools import cache
from itertools import groupby

from onnx import TensorProto

from tenon_ml._tabular.graph import Graph
from tenon_ml._tabular.loops import repeat

DOTTED_I = "\N{LATIN CAPITAL LETTER I WITH DOT ABOVE}"
SIGMA = "\N{GREEK CAPITAL LETTER SIGMA}"
FINAL_SIGMA = "\N{GREEK SMALL LETTER FINAL SIGMA}"
END = sys.maxsize


@cache
def lowercasing_locale() -> str:
    """Slim Linux images lack ONNX Runtime's default locale, and Windows lacks C.UTF-8."""
    current = locale.setlocale(locale.LC_CTYPE)
    try:
        locale.setlocale(locale.LC_CTYPE, "C.UTF-8")
    except locale.Error:
        return "en-US" if sys.platform == "win32" else "en_US.UTF-8"
    locale.setlocale(locale.LC_CTYPE, current)
    return "C.UTF-8"


def _character_class(codes: list[int]) -> str:
    """Spells ascending code points as a class of RE2."""
    ranges = []
    for _, group in groupby(enumerate(codes), lambda pair: pair[1] - pair[0]):
        run = [code for _, code in group]
        ranges.append(rf"\x{{{run[0]:x}}}-\x{{{run[-1]:x}}}")
    return f"[{''.join(ranges)}]"


@cache
def _sigma_context() -> tuple[str, str]:
    """The letters that have a case, and the marks that Python skips when it looks for them."""

    def ends_word(before: str) -> bool:
        return (before + SIGMA).lower().endswith(FINAL_SIGMA)

    codes = [code for code in range(sys.maxunicode + 1) if ends_word("A" + chr(code))]
    cased = [code for code in codes if ends_word(chr(code))]
    skipped = [code for code in codes if not ends_word(chr(code))]
    return _character_class(cased), _character_class(skipped)


def _slice(graph: Graph, pieces: str, start: int, end: int, stride: int = 1) -> str:
    return graph.add("Slice", pieces, *(graph.integers([each]) for each in (start, end, 1, stride)))


def _is_final_sigma(graph: Graph, pieces: str, blank: str) -> str:
    """Two pieces on each side are enough, since one of any two is a letter that has a case."""
    cased, skipped = _sigma_context()
    padded = graph.join([blank, blank, pieces, blank, blank])
    pairs = graph.add("StringConcat", _slice(graph, padded, 0, -1), _slice(graph, padded, 1, END))
    before, after = _slice(graph, pairs, 0, -3), _slice(graph, pairs, 3, END)
    follows_letter = graph.add("RegexFullMatch", before, pattern=f"(?s).*{cased}{skipped}*")
    precedes_letter = graph.add("RegexFullMatch", after, pattern=f"(?s){skipped}*{cased}.*")
    ends_word = graph.add("And", follows_letter, graph.add("Not", precedes_letter))
    return graph.add("And", graph.equals(pieces, SIGMA), ends_word)


def _joined(graph: Graph, pieces: str, blank: str) -> str:
    """Joins each row's pieces in pairs, until one text is left."""

    def join_pairs(rest: str, _: str) -> str:
        seconds = _slice(graph, graph.join([rest, blank]), 1, END, 2)
        return graph.add("StringConcat", _slice(graph, rest, 0, END, 2), seconds)

    width = graph.doubles(graph.add("Gather", graph.add("Shape", pieces), graph.integers(1)))
    # The natural logarithm of 2 is more than a half, so these rounds are enough.
    rounds = graph.add("Ceil", graph.add("Mul", graph.add("Log", width), graph.constant(2)))
    count = graph.add("Cast", rounds, to=TensorProto.INT64)
    return repeat(graph, count, pieces, TensorProto.STRING, join_pairs)


def lowercased(graph: Graph, texts: str) -> str:
    """Lowercases a list of texts."""
    special = DOTTED_I + SIGMA
    rows = graph.add("Shape", graph.reshape(texts, -1, 1))
    blank = graph.add("Expand", graph.constant("", object), rows)
    # The blank piece keeps the tensor from being empty.
    pieces = graph.join([graph.matches(texts, f"[{special}]|[^{special}]+", padding=""), blank])
    pieces = graph.where(_is_final_sigma(graph, pieces, blank), FINAL_SIGMA, pieces)
    pieces = graph.where(graph.equals(pieces, DOTTED_I), DOTTED_I.lower(), pieces)
    texts = graph.reshape(_joined(graph, pieces, blank), -1)
    return graph.add(
        "StringNormalizer", texts, case_change_action="LOWER", locale=lowercasing_locale()
    )
