"""What a label says of the operators under it, be it a key, a variable, a heading or a note."""

from __future__ import annotations

import re
from enum import Enum
from typing import NamedTuple

from qeckit.support.errors import QecKitError, shorten


class Kind(Enum):
    """`DERIVED` is what follows from the checks, such as destabilizers."""

    UNKNOWN = "unknown"
    CHECKS = "checks"
    LOGICALS = "logicals"
    GAUGE = "gauge"
    DERIVED = "derived"


class Label(NamedTuple):
    """`half` is "X" or "Z". `is_exact` is set if every word is known, as in no prose."""

    text: str = ""
    kind: Kind = Kind.UNKNOWN
    half: str | None = None
    is_exact: bool = False

    @property
    def names_other_operators(self) -> bool:
        """Whether it is known to label something other than stabilizer generators."""
        return self.kind not in (Kind.UNKNOWN, Kind.CHECKS)


NO_LABEL = Label()

_X_OR_Z = re.compile(
    r"(?<![a-z])(?:[hgs]|checks?|stabili[sz]ers?|pcm)[_ {]*([xz])(?![a-z])"
    r"|(?<![a-z|])([xz])[-_ ]*(?:type|checks?|stabili[sz]ers?|generators?)",
    re.IGNORECASE,
)
# The first kind that has a word wins: "gauge generators" are no checks.
_WORDS = {
    Kind.GAUGE: re.compile("gauges?"),
    Kind.DERIVED: re.compile(
        "destab(?:ili[sz]er)?s?|(?:normal|central)i[sz]ers?|codewords?|metachecks?"
    ),
    Kind.LOGICALS: re.compile("logicals?|observables?|logs?|logops|obs|bar|l"),
    Kind.CHECKS: re.compile("stab(?:ili[sz]er)?s?|generators?|gens|checks?|pcm|[hsg]"),
}
_FILLER = re.compile(
    "[xz]|the|of|and|type|op(?:erator)?s?|matri(?:x|ces)|parity|group|list|pauli|strings?|rows?"
    "|basis|binary|symplectic|isotropic|pure|set"
)
# In prose these mean too many things.
_ABBREVIATION = re.compile("[hsgl]|logs?|obs|bar")
_JOINED = re.compile(r"\b(?:([hsgl]|log|logical)([xz])s?|([xz])(l|bar))\b")
_PROSE = re.compile(
    r"(?i)logical[ _-]*(?:qubit|error|gate|distance|state|dimension)s?|gauge[ _-]*fix\w*"
    r"|\b(?:without|no) +\w+"
)


def half_named_in(text: str) -> str | None:
    """X or Z if a heading such as "Hx =" or "Z checks" names just one of them."""
    named = {(first or second).upper() for first, second in _X_OR_Z.findall(text[:200])}
    return named.pop() if len(named) == 1 else None


def _words(text: str) -> list[str]:
    text = re.sub("[\u0304\u0305]", " bar ", _PROSE.sub(" prose ", text[:200]))
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|[\W_\d]+", " ", text).lower()
    return _JOINED.sub(lambda word: " ".join(filter(None, word.groups())), text).split()


def label_of(text: str) -> Label:
    """The meaning of a name such as `lx`, `Z checks` or `steane_logicals`."""
    name = text.strip(" \t\"'#/%,;:={}()")
    words = _words(name)
    patterns = [_FILLER, *_WORDS.values()]
    is_exact = bool(words) and all(any(it.fullmatch(word) for it in patterns) for word in words)
    if not is_exact:
        words = [word for word in words if not _ABBREVIATION.fullmatch(word)]
    kinds = [kind for kind, pattern in _WORDS.items() if any(map(pattern.fullmatch, words))]
    if len(kinds) > 1 and ("and" in words or not is_exact):
        kinds = []  # a title such as "Stabilizers and logical operators"
    kind = kinds[0] if kinds else Kind.UNKNOWN
    halves = {word.upper() for word in words} & {"X", "Z"}
    half = halves.pop() if len(halves) == 1 else None
    if not is_exact and kind in (Kind.UNKNOWN, Kind.CHECKS):
        half = half_named_in(re.sub("(?<=[a-z])(?=[A-Z])", " ", name))
    if kind is Kind.UNKNOWN and half and len(words) > 1:
        kind = Kind.CHECKS  # "X-type", where a bare "X" may be the X part of [X|Z]
    return Label(name, kind, half, is_exact)


def label_in_comment(text: str) -> Label:
    """A comment is prose, unless it is nothing but a label or names Hx or Hz."""
    label = label_of(text)
    has_value = re.search(r"[=:]\s*\S", text)  # as in "L = 3", which labels nothing below it
    if label.is_exact and label.kind is not Kind.UNKNOWN and not has_value:
        return label
    if not has_value and re.match(r"(?i)logical(?:s| +(?:op|[xz]\b))", label.text):
        return label._replace(kind=Kind.LOGICALS)
    if half := half_named_in(text):
        return Label(label.text, Kind.CHECKS, half)
    return NO_LABEL


def unknown_label(label: Label) -> QecKitError:
    """The refusal of operators that would have to be guessed at."""
    return QecKitError(
        f"The label '{shorten(label.text)}' does not say what its operators are. Name them "
        "'stabilizers', 'hx', 'hz', 'logical_x', 'logical_z' or 'gauge', or remove them."
    )


def gauge_label(label: Label) -> QecKitError:
    """The refusal of a subsystem code, whose stabilizers alone would give too large a k."""
    return QecKitError(
        f"'{shorten(label.text)}' gives gauge operators, so this is a subsystem code. Give "
        "`gauge=True`. For a stabilizer "
        "code, fix a gauge, and list its operators among the stabilizers."
    )
