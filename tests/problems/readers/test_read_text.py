import codecs

import pytest

from railbench.problems.limits import MAX_FILE_BYTES
from railbench.problems.readers.text import read_json, read_text, read_toml
from railbench.problems.readers.toml_lines import line_of


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_every_unicode_form_and_line_end_gives_the_same_data(write, encoding, end):
    toml = write("a.toml", f'name = "Zürich 宋家庄"{end}count = 2{end}'.encode(encoding))
    json = write("a.json", f'{{"name": "Zürich 宋家庄",{end}"count": 2}}'.encode(encoding))
    assert read_toml(toml) == read_json(json) == {"name": "Zürich 宋家庄", "count": 2}


def test_a_legacy_code_page_is_read_where_it_cannot_matter(write):
    assert read_toml(write("a.toml", "a = 1  # 5 ‰ à Genève".encode("cp1252"))) == {"a": 1}
    remarks = write("a.json", '{"about": "Genève", "a": 1}'.encode("cp1252"))
    assert read_json(remarks, remarks="about")["a"] == 1


@pytest.mark.parametrize(
    ("read", "text"),
    [(read_toml, 'a = 1\nb = "Genève"'), (read_json, '{\n"b": "Genève"}'), (read_text, "\nGenève")],
)
def test_a_legacy_code_page_is_not_guessed_for_a_value(write, refusal, read, text):
    assert "a.txt, line 2: is not UTF-8" in refusal(read, write("a.txt", text.encode("cp1252")))


def test_no_break_spaces_count_as_spaces_only_outside_text(write):
    assert read_toml(write("a.toml", 'a\xa0=\xa0"b\xa0c"')) == {"a": "b\xa0c"}


@pytest.mark.parametrize(
    ("read", "content", "expected"),
    [
        (read_text, b"", "is empty"),
        (read_text, codecs.BOM_UTF8 + b" \n", "is empty"),
        (read_text, b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is a binary file"),
        (read_text, codecs.BOM_UTF16_LE + b"a\0b", "is damaged utf-16"),
        (read_toml, "a = 1\nb = \n", "line 2: is not valid TOML"),
        (read_toml, "a = [1,\n2", "line 2: is not valid TOML"),
        (read_toml, "a = 1\nb = 22,2", "write a decimal point"),
        (read_toml, 'file = "C:\\lines\\a.csv"', "with / in place of \\"),
        (read_toml, "a = “b”", "use straight quotes"),
        (read_toml, "a = " + "9" * 5000, "is not valid TOML"),
        (read_toml, "\na = " + "[" * 100_000, "line 2: is nested deeper than the limit"),
        (read_toml, "a." * 100_000 + "a = 1", "is nested deeper than the limit"),
        (read_json, "[" * 100_000, "is nested deeper than the limit"),
        (read_json, '{\n"a": 1,\n}', "is not valid JSON"),
        (read_json, '{"a": 1, "a": 2}', "the key 'a' is given twice"),
    ],
    ids=lambda value: ascii(value)[:30] if not callable(value) else "",
)
def test_a_bad_file_is_refused_with_its_cause(write, refusal, read, content, expected):
    message = refusal(read, path := write("bad.txt", content))
    assert message.startswith(str(path))
    assert expected in message


def test_brackets_in_text_and_comments_are_no_nesting(write):
    assert read_toml(write("a.toml", f"a = '{'[' * 99}' # {'{' * 99}")) == {"a": "[" * 99}


def test_what_is_no_readable_file_is_refused(tmp_path, refusal):
    assert "there is no such file" in refusal(read_text, tmp_path / "absent")
    assert "is a folder" in refusal(read_text, tmp_path)
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    assert "larger than the limit of 32 MiB" in refusal(read_text, tmp_path / "huge")


DOCUMENT = '''\
note = """
[[train]] # not a table
"""
[stock."a.b"]  # [other]
mass.full = 1.5
[[train]]
stops = [
  { at = 1 },  # ]
  { at = 2, "odd key" = [3] },
]
[[train]]
name = 'x'
[[train.points]]
[[train.points]]
at = 4
'''


@pytest.mark.parametrize(
    ("location", "line"),
    [
        (("note",), 1),
        (("stock", "a.b", "mass", "full"), 5),
        (("stock", "a.b", "absent"), 4),
        (("train", 0, "stops", 1, "odd key", 0), 9),
        (("train", 1, "name"), 12),
        (("train", 1, "points", 1, "at"), 15),
        (("absent",), None),
    ],
)
def test_a_key_is_traced_to_its_line(location, line):
    assert line_of(DOCUMENT, location) == line
