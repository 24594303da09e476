"""The font files that figures and PDFs use, so that neither needs a font on the system."""

from functools import cache
from importlib.resources import files
from pathlib import Path

import matplotlib

SANS = "DejaVu Sans"
CJK = "Noto Sans CJK JP"


@cache
def sans_file() -> Path:
    return Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")


@cache
def cjk_file() -> Path:
    """Despite its name it covers Chinese and Korean too."""
    return Path(str(files("noto_cjk_sans_jp_regular") / "NotoSansCJKjp-Regular.otf"))
