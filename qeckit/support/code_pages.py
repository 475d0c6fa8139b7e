"""Plain spellings of the signs that a legacy code page lacks, as in redirected Windows output."""

from __future__ import annotations

import codecs
import io
import unicodedata
from typing import TextIO

_HANDLER = "qeckit-spell"
_SPELLINGS = {
    **{"≤": "<=", "≥": ">=", "≈": "~", "±": "+/-", "−": "-", "–": "-", "×": "x", "·": "*"},
    **{"⟨": "<", "⟩": ">", "⊗": "(x)", "⊕": "(+)", "†": "^dagger", "√": "sqrt", "∂": "d"},
    **{"⌈": "ceil(", "⌉": ")", "⌊": "floor(", "⌋": ")", "→": "->", "•": "*", "ᵀ": "^T"},
}
_SUPERSCRIPTS = dict(zip("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-", strict=True))


def _spelling(text: str, index: int) -> str:
    sign = text[index]
    if sign in _SUPERSCRIPTS:
        is_first = index == 0 or text[index - 1] not in _SUPERSCRIPTS
        return f"^{_SUPERSCRIPTS[sign]}" if is_first else _SUPERSCRIPTS[sign]
    if sign in _SPELLINGS:
        return _SPELLINGS[sign]
    name = unicodedata.name(sign, "")
    if name.startswith("GREEK"):
        letter = name.rpartition("LETTER ")[2].replace("LAMDA", "LAMBDA")
        return letter.title() if sign.isupper() else letter.lower()
    plain = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return plain or sign.encode("ascii", "backslashreplace").decode()


def _spell(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(_spelling(error.object, it) for it in range(error.start, error.end)), error.end


def spell_missing_signs(stream: TextIO) -> None:
    """Have a stream write ≤ as <=, and so on, if its encoding has no such sign."""
    codecs.register_error(_HANDLER, _spell)
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors=_HANDLER)
