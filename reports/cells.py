"""Keeps users' text from becoming a formula in a spreadsheet."""

__all__ = ["spreadsheet_text"]

# Spreadsheets in East Asian locales also take the full-width signs.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def spreadsheet_text(text: str) -> str:
    """The text for a CSV cell, led by an apostrophe where it would be read as a formula.

    Pass text only: a negative number would be guarded too.
    """
    risky = text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(_FORMULA_STARTS)
    return f"'{text}" if risky else text
