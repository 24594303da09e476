"""PDFs through Typst. Text reaches it as JSON, so none of it is ever read as markup."""

import json
import shutil
from dataclasses import asdict
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Self

import typst

from ..document import Block, Card, Cards, Document, Facts, Heading, Paragraph, Picture, Table
from ..fonts import cjk_file, sans_file
from ..text import printable
from .html import TEMPLATES
from .print_layout import printed_table

_FIGURE = b"#set page(width: auto, height: auto, margin: 0pt)\n#image(bytes(sys.inputs.svg))"


class Typesetter:
    """Finds the fonts once for all the files of a report."""

    def __enter__(self) -> Self:
        self._root = TemporaryDirectory()
        # Matplotlib's folder also has a font of placeholders, which would hide the system's fonts.
        shutil.copy(sans_file(), self._root.name)
        folders: list[Path] = [Path(self._root.name), cjk_file().parent]
        self._fonts = typst.Fonts(font_paths=folders)
        return self

    def __exit__(self, *_: object) -> None:
        self._root.cleanup()

    def figure(self, picture: Picture) -> bytes:
        return self._compile(_FIGURE, {"svg": picture.svg})

    def report(self, document: Document) -> bytes:
        sections = [
            {"title": section.title, "blocks": [_block(block) for block in section.blocks]}
            for section in document.sections
            if not section.needs_a_screen
        ]
        content = {"title": document.title, "subtitle": document.subtitle, "sections": sections}
        source = (TEMPLATES / "report.typ").read_bytes()
        return self._compile(source, {"report": json.dumps(_printable(content))})

    def _compile(self, source: bytes, inputs: dict[str, str]) -> bytes:
        compiler = typst.Compiler(
            source, root=self._root.name, font_paths=self._fonts, sys_inputs=inputs
        )
        pdf = compiler.compile(format="pdf")
        assert isinstance(pdf, bytes)
        return pdf


def _block(block: Block) -> dict[str, Any]:
    match block:
        case Table():
            return {"kind": "table", **printed_table(block)}
        case Picture():
            return {"kind": "picture", "caption": block.caption, "svg": block.svg}
        case Facts():
            return {"kind": "facts", "items": list(block.items.items())}
        case Cards():
            cards = [{**asdict(card), "findings": _findings(card)} for card in block.cards]
            return {"kind": "cards", "cards": cards}
        case Heading() | Paragraph():
            return {"kind": type(block).__name__.lower(), "text": block.text}
    raise TypeError(f"a {type(block).__name__} cannot be printed")


def _findings(card: Card) -> list[tuple[str, str, str]]:
    return [(label, finding.lead, finding.rest) for label, finding in card.findings.items()]


def _printable(content: Any) -> Any:
    if isinstance(content, dict):
        return {key: value if key == "svg" else _printable(value) for key, value in content.items()}
    if isinstance(content, list | tuple):
        return [_printable(item) for item in content]
    return printable(content) if isinstance(content, str) else content
