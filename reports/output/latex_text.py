"""Any text as LaTeX that pdflatex sets without a package, and the room that it takes."""

import re
import unicodedata
from functools import cache

from ..document.text import MINUS, MISSING

# pdflatex stops at a character that its fonts lack, such as CJK or an emoji, so it is given the
# code point in its place. XeLaTeX and LuaLaTeX, which know \Umathcode, set the character itself.
UNICODE_MACRO = r"\providecommand{\unicodechar}[2]{\ifdefined\Umathcode#1\else[U+#2]\fi}"

_MATH = {
    MINUS: "-", "†": r"\dagger", "×": r"\times", "±": r"\pm", "·": r"\cdot", "≤": r"\leq",
    "≥": r"\geq", "≠": r"\neq", "≈": r"\approx", "∞": r"\infty", "→": r"\to", "°": r"^\circ",
    "²": "^2", "³": "^3", "‰": r"^0\!/\!_{00}", "µ": r"\mu", "λ": r"\lambda", "Λ": r"\Lambda",
}  # fmt: skip
# LaTeX names these Greek letters as Unicode does.
for _letter in "αβγδεζηθικμνξπρστυφχψωΓΔΘΞΠΣΥΦΨΩ":
    _name = unicodedata.name(_letter).split()[-1]
    _MATH[_letter] = "\\" + (_name.title() if _letter.isupper() else _name.lower())
_SIGNS = {
    **{sign: f"\\{sign}" for sign in "&%#_{}"},
    # Braces keep these from joining a neighbour, as a ligature or as an argument of a line break.
    **{sign: f"{{{sign}}}" for sign in "[]*`"},
    **{sign: f"${formula}$" for sign, formula in _MATH.items()},
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "$": r"\symbol{36}",
    "…": r"\dots{}", MISSING: r"\textendash{}", "—": r"\textemdash{}", "‘": "{`}", "’": "{'}",
    "“": "{``}", "”": "{''}", "ß": r"\ss{}", "æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}",
    "Œ": r"\OE{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "\xa0": " ",
}  # fmt: skip
# LaTeX's accent commands, by combining character.
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc", strict=True)
)  # fmt: skip

# Upper bounds in em for Computer Modern at 7 pt, whose letters are wider than at any larger size.
_WIDTHS_EM = {
    character: width
    for characters, width in {
        "il.,:;!'[]": 0.33,
        " fj-": 0.39,
        "rst()I": 0.46,
        "cez": 0.51,
        f"0123456789ago/_{MISSING}": 0.58,
        "bdhknpquvxySJ": 0.64,
        f"wABCDEFGHKLNOPQRTUVXYZ+={MINUS}": 0.9,
        "m%": 0.95,
    }.items()
    for character in characters
}
_WIDEST_EM = 1.2
_WIDEST_SYMBOL_EM = 1.9


@cache
def latex_character(character: str) -> str:
    if character in _SIGNS or character.isascii():
        return _SIGNS.get(character, character)
    decomposed = unicodedata.normalize("NFD", character)
    letter, accent = decomposed[0], decomposed[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    return rf"\unicodechar{{{character}}}{{{ord(character):04X}}}"


def latex_text(text: str) -> str:
    """`text` must be printable. Hyphens are kept apart, or LaTeX would join them into a dash."""
    return re.sub("-(?=-)", "-{}", "".join(map(latex_character, text)))


@cache
def _character_width_em(character: str) -> float:
    if latex_character(character).startswith(r"\unicodechar"):
        return width_em(f"[U+{ord(character):04X}]")
    return _WIDTHS_EM.get(character, _WIDEST_SYMBOL_EM if character in "‰…" else _WIDEST_EM)


def width_em(text: str) -> float:
    """No less than the width of the text on one line."""
    return sum(map(_character_width_em, text))
