"""Text in a usual encoding is read as it was written. Any other gets a message with the line and the fix."""

import pytest

from tasks.runtime.encoding import decode
from tests.support import as_csv, notes_on, read, refusal, sdr_rows, values_of

LOG = "tail,date,discrepancy\nN1,2025-03-13,Leak\nN1,2025-03-14,{}\n"
WESTERN = bytes(range(128, 256)).decode("cp1252", "ignore")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_the_look_of_a_text_does_not_sway_its_reading(encoding):
    texts = [form.format(sign) for sign in WESTERN for form in ("{},b\n", "a,b\n1,{0}{0} {0}\n")]
    assert [decode(text.encode(encoding))[0] for text in texts] == texts


def test_a_text_that_mentions_a_code_page_is_not_read_in_it():
    assert decode("charset=windows-1252 é".encode()) == ("charset=windows-1252 é", None)


@pytest.mark.parametrize("marked", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_wins_over_the_setting(marked):
    assert values_of(LOG.format("90°").encode(marked), "discrepancy", encoding="cp1251")[1] == ("90°",)


def test_the_setting_wins_over_bytes_that_happen_to_be_utf8():
    assert values_of(LOG.format("模").encode("gbk"), "discrepancy", encoding="gbk")[1] == ("模",)


@pytest.mark.parametrize(("encoding", "line"), [("cp1250", 3), ("utf-16-be", 1), ("utf-16-le", 1)])
def test_another_encoding_is_refused_until_it_is_named(encoding, line):
    data = LOG.format("Ťah").encode(encoding)
    assert refusal(data).startswith(f"line {line} ")
    assert "encoding = " in refusal(data)
    assert values_of(data, "discrepancy", encoding=encoding)[1] == ("Ťah",)


def test_a_setting_that_does_not_fit_names_the_line():
    data = LOG.format("90°").replace("\n", "\r").encode("cp1252")
    assert refusal(data, encoding="utf-8").startswith("line 3 is not utf-8 text")


def test_a_marked_file_with_a_stray_byte_names_the_line():
    assert refusal(LOG.format("90°").encode("utf-8-sig") + b"\xb0\n").startswith("line 4 is not utf-8 text")


@pytest.mark.parametrize("ending", ["\r", "\r\n", "\r\r\n"])
def test_a_cell_of_several_lines_is_the_same_under_any_line_ending(ending):
    assert values_of(LOG.format('"a\nb"').replace("\n", ending), "discrepancy")[1] == ("a\nb",)


def test_a_half_copied_file_is_refused():
    assert refusal(LOG.format("90°").encode() + bytes(4096)).startswith("line 4 holds NUL bytes")


def test_a_file_of_two_encodings_gets_a_warning():
    data = LOG.format("90°").encode() + "N1,2025-03-15,45°\n".encode("cp1252")
    assert "read as Western European (cp1252)" in notes_on(data)["encoding"]


def test_the_faas_export_may_mix_utf8_and_cp1252():
    data = as_csv(sdr_rows({"discrepancy": "90°"}, {"discrepancy": "1~2 ^"})).encode()
    data = data.replace(b"~", b"\x96").replace(b"^", b"\x81")
    assert values_of(data, "discrepancy") == [("90°",), ("1\u20132 \x81",)]
    assert [note.line for note in read(data)[0].validated.notes if note.kind == "encoding"] == [3]
