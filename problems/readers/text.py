"""The one place where files are opened and decoded: plain text, TOML and JSON."""

import codecs
import json
import re
import tomllib
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..limits import MAX_FILE_BYTES, MAX_NESTING

# UTF-32 is tried first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# `decode` keeps each byte that is not valid UTF-8 as one of these surrogate characters.
UNDECODED = re.compile("[\udc80-\udcff]")
NOT_UTF8 = (
    "is not UTF-8 but in a legacy code page, and the file does not say which; save it as UTF-8"
)
CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, *range(1253, 1259), 874, 932, 949, 950, 850, 866)),
    *("gb18030", "mac_roman"),
)
TOO_DEEP = f"is nested deeper than the limit of {MAX_NESTING} levels"

# The closing quote is optional. Otherwise an unclosed string would take quadratic time to scan.
_QUOTED = r'"(?:[^"\\\n]|\\.)*+"?'
TOML_STRING = rf'''"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{{0,5}}|{_QUOTED}|''' + (
    r"'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?"
)
_TOML_STRING_OR_COMMENT = rf"{TOML_STRING}|#.*"
_LONG_DOTTED_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_NESTING}}}")


def read_bytes(path: str | Path, max_bytes: int = MAX_FILE_BYTES) -> bytes:
    try:
        if Path(path).is_dir():
            raise InputError(f"{path}: is a folder, not a file")
        with Path(path).open("rb") as file:
            content = file.read(max_bytes + 1)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read: {reason}") from None
    if len(content) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes // 2**20} MiB")
    return content


def decode(content: bytes, path: str | Path) -> str:
    """Bytes of a legacy code page are kept as `UNDECODED`, since they may be in a mere remark."""
    encoding = _wide_encoding(content)
    try:
        text = content.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: is damaged {encoding} text, at byte {error.start}") from None
    if content.startswith((b"PK\x03\x04", b"%PDF")) or "\0" in text:
        nul = f" (line {line_at(text, text.index(chr(0)))} has a NUL byte)" if "\0" in text else ""
        raise InputError(f"{path}: is a binary file, not text{nul}")
    text = text.lstrip("\ufeff")
    if not text.strip():
        raise InputError(f"{path}: is empty")
    return text


def in_matching_code_page(text: str, words: Iterable[str]) -> str:
    """Decode a text with `UNDECODED` bytes in the code page that makes most of `words` appear."""
    foreign = {word.casefold() for word in words if not word.isascii()}
    if not foreign or not UNDECODED.search(text):
        return text
    content, readings = text.encode(errors="surrogateescape"), [text]
    for code_page in CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings.append(content.decode(code_page))
    return max(readings, key=lambda each: sum(map(each.casefold().__contains__, foreign)))


def read_text(path: str | Path) -> str:
    """Read UTF-8, UTF-16 or UTF-32, and turn every kind of line end into a line feed."""
    text = read_lenient_text(path)
    if byte := UNDECODED.search(text):
        raise InputError(f"{path}, line {line_at(text, byte.start())}: {NOT_UTF8}")
    return text


def read_lenient_text(path: str | Path) -> str:
    """As `read_text`, but bytes of a legacy code page are kept as `UNDECODED`."""
    return decode(read_bytes(path), path).replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: str | Path) -> dict[str, Any]:
    """Read a TOML file. Its comments may be in any code page."""
    text = _read_for_parsing(path, _TOML_STRING_OR_COMMENT)
    for found in re.finditer(_TOML_STRING_OR_COMMENT, text) if UNDECODED.search(text) else ():
        if not found[0].startswith("#") and UNDECODED.search(found[0]):
            raise InputError(f"{path}, line {line_at(text, found.start())}: {NOT_UTF8}")
    return _parse(tomllib.loads, text, path, "TOML")


def read_json(path: str | Path, remarks: str | None = None) -> Any:
    """Read a JSON file. The text under the top-level key `remarks` may be in any code page."""
    text = _read_for_parsing(path, _QUOTED)
    data = _parse(lambda text: json.loads(text, object_pairs_hook=_unique_keys), text, path, "JSON")
    if UNDECODED.search(text):
        read = data | {remarks: None} if isinstance(data, dict) else data
        for string in _strings(read):
            if UNDECODED.search(string):
                line = line_at(text, max(text.find(string), 0))
                raise InputError(f"{path}, line {line}: {NOT_UTF8}")
    return data


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def shown(value: object) -> str:
    """Format a value for a message, so that it is short, on one line and safe to print."""
    if isinstance(value, bool) or value is None:
        return json.dumps(value)
    if isinstance(value, dict | list | tuple):
        return "a table" if isinstance(value, dict) else "a list"
    if isinstance(value, int) and abs(value) > 1e30:
        return "a huge number"
    if not isinstance(value, str):
        return f"{value:.12g}" if isinstance(value, float) else str(value)
    return repr(UNDECODED.sub("?", value if len(value) <= 60 else value[:57] + "..."))


def not_a_number(value: object) -> str:
    return f"must be a finite number, not {shown(value)}"


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a byte-order mark, Latin text in UTF-16 is recognised by a zero in every other byte.
    even, odd = content[0:200:2], content[1:200:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def _read_for_parsing(path: str | Path, free_text: str) -> str:
    """Refuse deep nesting, and replace no-break spaces outside strings and comments."""
    text = read_lenient_text(path)
    if "\xa0" in text:
        text = re.sub(f"({free_text})|\xa0", lambda found: found[1] or " ", text)
    structure = re.sub(free_text, lambda found: "x" + "\n" * found[0].count("\n"), text)
    too_deep = _LONG_DOTTED_KEY.search(structure)
    depth = 0
    for bracket in re.finditer(r"[\[\]{}]", structure):
        depth += 1 if bracket[0] in "[{" else -1
        if depth > MAX_NESTING:
            too_deep = bracket
            break
    if too_deep:
        raise InputError(f"{path}, line {line_at(structure, too_deep.start())}: {TOO_DEEP}")
    return text


def _parse(loads: Callable[[str], Any], text: str, path: str | Path, language: str) -> Any:
    try:
        return loads(text)
    except json.JSONDecodeError as error:
        cause, line, column = error.msg, error.lineno, error.colno
    except tomllib.TOMLDecodeError as error:
        cause, _, where = str(error).rpartition(" (at ")
        end = [text.rstrip().count("\n") + 1, 1]
        line, column = [int(number) for number in re.findall(r"\d+", where)] or end
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: is not valid {language}: {str(error).split(';')[0]}") from None
    *before, content = text.split("\n", line)[:line]
    if UNDECODED.search(content) and not content.lstrip().startswith("#"):
        raise InputError(f"{path}, line {line}: {NOT_UTF8}")
    near = content[max(column - 40, 0) :].strip()
    cause = f"{cause[:200]}, in {shown(near)}{_syntax_hint(content, before, column)}"
    raise InputError(f"{path}, line {line}: is not valid {language}: {cause}")


def _syntax_hint(line: str, before: list[str], column: int) -> str:
    lead = ("".join(before[-3:]) + line[: column - 1]).rstrip()
    if line.lstrip().startswith("```"):
        return "; remove the code fence"
    if "\\" in line:
        return "; write a Windows path with / in place of \\"
    if re.search("[“”‘’]", line):
        return "; use straight quotes"
    if re.search(r"=\s*-?\d+,\d+\s*(#|$)", line):
        return "; write a decimal point, not a comma"
    if lead.endswith(",") and line[column - 1 : column] in ("]", "}"):
        return "; remove the comma after the last item"
    if line.lstrip().startswith(("//", "/*")):
        return "; remove the comment"
    return ""


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise ValueError(f"the key {shown(key)} is given twice")
    return table


def _strings(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, dict | list):
        for child in [*node, *node.values()] if isinstance(node, dict) else node:
            yield from _strings(child)
