"""From text to rows of cells, and from a file to pages of rows."""

import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.lettering.cells import Emphasis, next_row
from firmware.render.formats import text_pages
from firmware.render.formats.text_pages import Bookmark, TextReader


def shown(cells):
    return "".join(" " * cell.width if cell.text == "\t" else cell.text for cell in cells)


def paged(text, columns=10, rows=3, codec="utf-8"):
    """Each page is read afresh from its packed bookmark, as a worker reads it."""
    file = io.BytesIO(text.encode(codec))
    starts = list(text_pages.pages(TextReader(file, codec, columns, Bookmark()), rows))
    readers = (TextReader(file, codec, columns, Bookmark.unpacked(at.packed())) for at, _ in starts)
    return [reader.lines(rows) for reader in readers]


def words(text, **more):
    return ["|".join(shown(line.cells) for line in page) for page in paged(text, **more)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a\nb\r\nc\rd\r\r\ne\u2028f", ["a|b|c", "d|e|f"]),
        ("a\tb\n漢\tc\n12345678\td", ["a       b|漢      c|12345678", "d"]),
        ("0123456789\nb", ["0123456789|b"]),
        ("0123456789      \nb", ["0123456789|b"]),
        ("one two three four", ["one two|three four"]),
        ("  0123456789abc", ["  01234567|89abc"]),
        ("a漢字漢字漢字", ["a漢字漢字|漢字"]),
        ("漢字漢字漢。", ["漢字漢字|漢。"]),
        ("012345678e\u0301\u0302x", ["012345678e\u0301\u0302|x"]),
        ("a\fb\f\nc\f", ["a", "b", "c"]),
        ("\fa\f\fb", ["a", "", "b"]),
        ("a\nb\nc\n\fd", ["a|b|c", "d"]),
        ("a\nb\nc\fd", ["a|b|c", "d"]),
        ("\x1b[31mred\x1b[K\x1b(B\x1b[m\a \x1b]8;;file:a\x1b\\to\x1b]8;;\a\0\x1a", ["red to"]),
        ("a\x1b[3Cb", ["a   b"]),
    ],
)
def test_rows_and_pages(text, expected):
    assert words(text) == expected


@pytest.mark.parametrize(
    ("text", "letters", "styles"),
    [
        ("a\bab_\bcd\b_", "abcd", "B-UU"),
        ("ab\b\b__c", "abc", "UU-"),
        ("_\ba\ba", "a", "X"),
        ("漢\b漢字\b\b字a__\b\b漢b", "漢字a漢b", "BB-U-"),
        ("\x1b[1ma\x1b[4mb\x1b[22mc\x1b[0md\x1b[38;5;1me\x1b[38;2;1;4;1mf", "abcdef", "BXU---"),
    ],
)
def test_overstrike_and_escapes_give_emphasis(text, letters, styles):
    cells = next_row(text, 0, 80).cells
    assert (shown(cells), "".join("-BUX"[cell.emphasis] for cell in cells)) == (letters, styles)


def test_two_characters_in_one_place_are_both_kept():
    (cell,) = next_row("=\b/", 0, 80).cells
    assert (cell.text, cell.over) == ("=", "/")


@pytest.mark.parametrize(
    "cluster", ["👍🏽", "👨\u200d👩\u200d👧", "🇩🇪", "❤\ufe0f", "\u1112\u1161\u11ab", "कि"]
)
def test_a_cluster_is_one_cell_of_two_columns(cluster):
    assert [(cell.text, cell.width) for cell in next_row(cluster * 2, 0, 80).cells] == [
        (cluster, 2)
    ] * 2


def test_emphasis_and_direction_go_on_over_a_page_break():
    _, second = paged("\x1b[1mשלום " + "abcdefghi " * 4 + "\n\x1b[mplain")
    assert [line.backwards for line in second] == [True, True, False]
    assert [line.cells[0].emphasis for line in second] == [Emphasis.BOLD, Emphasis.BOLD, 0]


@given(st.text("ab \t\n\r\f漢é\u0301😀\u200dש", max_size=120), st.integers(2, 12))
def test_nothing_is_lost_and_every_row_fits(text, columns):
    lines = [line for page in paged(text, columns) for line in page]
    assert all(sum(cell.width for cell in line.cells) <= columns for line in lines)
    printed = "".join(shown(line.cells) for line in lines)
    assert "".join(printed.replace("\u200d", "").split()) == "".join(
        text.replace("\u200d", "").split()
    )


@pytest.mark.parametrize("codec", ["utf-8", "utf-16-le", "gb18030"])
def test_one_endless_line_crosses_many_blocks(codec):
    text = "".join(f"{number}é漢😀" for number in range(14_000))
    assert "".join(words(text, columns=91, rows=17, codec=codec)).replace("|", "") == text


def test_a_late_page_is_found_without_reading_the_earlier_ones():
    class Counting(io.BytesIO):
        taken = 0

        def read(self, size):
            self.taken += size
            return super().read(size)

    file = Counting(b"".join(b"line %d\n" % number for number in range(100_000)))
    start, _ = list(text_pages.pages(TextReader(file, "utf-8", 80, Bookmark()), 50))[1500]
    file.taken = 0
    assert shown(TextReader(file, "utf-8", 80, start).lines(50)[0].cells) == "line 75000"
    assert file.taken <= 2 * text_pages.BLOCK
