"""The font files that figures and PDFs use, so that neither needs a font on the system."""

from importlib.resources import files
from pathlib import Path

import matplotlib

SANS = "DejaVu Sans"
CJK = "Noto Sans CJK JP"
SANS_FILE = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
# Despite its name, this font covers Chinese and Korean too.
CJK_FILE = Path(str(files("noto_cjk_sans_jp_regular") / "NotoSansCJKjp-Regular.otf"))
