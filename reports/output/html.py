"""The report as one self-contained HTML file, which makes no network request."""

import json
from base64 import b64encode
from hashlib import sha256
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from ..document.blocks import Document
from ..document.text import printable

TEMPLATES = Path(__file__).parent / "templates"
ROWS_AT_FIRST = 60


def html_page(document: Document) -> str:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters |= {
        "base64": _base64,
        "script_json": _script_json,
    }
    script = "\n".join(_read(name) for name in ("tables.js", "chart.js", "explorer.js"))
    return environment.get_template("report.html.jinja").render(
        document=document,
        tables=document.tables,
        pictures=document.pictures,
        style=Markup(_read("report.css")),
        script=Markup(script),
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        rows_at_first=ROWS_AT_FIRST,
    )


def _read(name: str) -> str:
    return (TEMPLATES / name).read_text(encoding="utf-8")


def _base64(text: str) -> Markup:
    return Markup(b64encode(text.encode()).decode())


def _script_json(payload: Any) -> Markup:
    """JSON with every < escaped, so that no name in it can close the script element."""
    return Markup(json.dumps(payload, separators=(",", ":")).replace("<", "\\u003c"))
