"""Text in any encoding, and numbers however they are written."""

import pytest

from rangectl.formats.tables.numbers import numbers_in
from rangectl.model import units
from rangectl.system.errors import InputError
from rangectl.system.text import as_text, parse_number

SHORT_FILES = ["az\n0°\n5°\n10°\n# föhn\n", "name: ½\n", "name: ±0.5\n", "az;note\n–5;Süd\n", ""]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_even_a_short_file_is_read_in_its_own_encoding(encoding, tmp_path):
    for text in SHORT_FILES:
        assert as_text(text.replace("\n", "\r\n").encode(encoding), tmp_path) == text


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("Měření ť", "cp1250"), ("Рупор Ѓ", "cp1251"), ("測定、ホーン", "cp932")],
)
def test_a_title_in_another_code_page_spoils_no_number(title, encoding, tmp_path):
    assert as_text(f"{title}\naz\n-5\n".encode(encoding), tmp_path).endswith("\naz\n-5\n")


@pytest.mark.parametrize("raw", [bytes(range(32)) + b"\0\0\xff", "az\n5\n".encode("utf-16-le")])
def test_binary_data_and_utf_16_with_no_mark_are_refused(raw, tmp_path):
    with pytest.raises(InputError, match="is not a text file"):
        as_text(raw, tmp_path)


READERS = {
    "number": parse_number,
    "quantity": lambda text: units.parse_quantity(text, units.FREQUENCY),
    "line": lambda text: numbers_in(f"{text} 1", 2)[0],
}


@pytest.mark.parametrize("reader", READERS)
def test_every_reader_takes_a_number_alike(reader):
    written = {"−3.5": -3.5, "1.0D+01": 10, "14,2": 14.2, "14.000": 14, "0,125": 0.125, "８": 8}
    assert {each: READERS[reader](each) for each in written} == written
    with pytest.raises(ValueError, match=r"could be 14\.000 or 14000"):
        READERS[reader]("14,000")
