"""Plain text on paper, read back by Tesseract or set beside Pango's rendering."""

import os
import random

import numpy as np
import pytest
import trio
from PIL import Image

from firmware.ipp.message import Range
from firmware.output.raster.virtual_tray import read_pages
from firmware.render.formats.text import Grid
from firmware.render.offline import render_file
from firmware.render.pool import Renderer
from firmware.render.side import FORMAT_ERROR, TextPaper
from firmware.render.workers.fork_client import ForkClient
from tests.render.oracles import decoded, output_of
from tests.render.printing import ink_box, pixels, refused
from tests.support.ocr import read_text
from tests.support.rig import quick_board

DPI = 254  # so that a cell is 20 by 39 pixels
BOARD = quick_board(resolutions=(DPI,), pixels=("sgray_8",))
LEFT, TOP, WIDTH, HEIGHT = 127, 100, 20, 39
WESTERN = "Größe: 5 € – „Gruß“ café\r\n\tœuvre\r\n"


@pytest.fixture
def printed(renderer, tmp_path):
    """The pixels of each side. Warnings go to `printed.warnings`."""

    def printed(text, board=BOARD, by=renderer, **options):
        document, output = tmp_path / "text", tmp_path / "text.pwg"
        document.write_bytes(text if isinstance(text, bytes) else text.encode())
        asked = {name.replace("_", "-"): value for name, value in options.items()}
        printed.warnings = []
        with output.open("wb") as file:
            arguments = document, file, board, asked, lambda *_: None, printed.warnings.append
            trio.run(render_file, by, *arguments)
        return [pixels(page) for page in read_pages(output)]

    return printed


def cell(page, row, column, columns=1):
    x, y = LEFT + column * WIDTH, TOP + row * HEIGHT
    return page[y : y + HEIGHT, x : x + columns * WIDTH]


def ink(picture, size=None):
    left, top, right, bottom = ink_box(picture)
    image = Image.fromarray(picture[top:bottom, left:right]).convert("L")
    return np.asarray(image.resize(size, Image.Resampling.BOX) if size else image)


def test_every_word_of_a_long_line_can_be_read(printed):
    words = [f"{word}{number}" for number in range(23, 89) for word in ("paper", "tray", "sheet")]
    (page,) = printed(" ".join(words))
    assert read_text(page).split() == words
    assert printed.warnings == []


@pytest.mark.parametrize(
    ("codec", "mark", "declared"),
    [
        ("utf-8", "\ufeff", "text/plain; charset=windows-1252"),
        ("utf-16-le", "\ufeff", "application/octet-stream"),
        ("utf-16-be", "\ufeff", "text/plain"),
        ("utf-16-le", "", "application/octet-stream"),
        ("utf-16-be", "", "application/octet-stream"),
        ("utf-16-le", "", "text/plain; charset=UTF-16"),
        ("utf-32-le", "\ufeff", "application/octet-stream"),
        ("cp1252", "", "application/octet-stream"),
        ("cp1252", "", 'TEXT/plain;charset="ISO-8859-1"'),
        ("mac-roman", "", "text/plain; charset=macintosh"),
    ],
)
def test_each_encoding_gives_the_same_page(printed, codec, mark, declared):
    (expected,) = printed(WESTERN, media="iso_a6_105x148mm")
    data = (mark + WESTERN).encode(codec)
    (page,) = printed(data, media="iso_a6_105x148mm", document_format=declared)
    assert (page == expected).all()
    assert printed.warnings == []


def test_the_whole_file_decides_between_utf_8_and_windows_1252(printed):
    text = "Gruß“\n" + ("." * 79 + "\n") * 1000 + "\f„café“"
    last = {"page_ranges": [Range(1, 1), Range(16, 16)], "board": quick_board()}
    first, second = (np.array(printed(text.encode(codec), **last)) for codec in ("utf-8", "cp1252"))
    assert len(first) == 2
    assert (first == second).all()


def test_columns_line_up_in_any_script(printed):
    starts = [
        "abcdefgh",
        "a\t",
        "Ωμέγα\t",
        "Жук     ",
        "漢字かな",
        "e\u0301e\u0301      ",
        "a שלום  ",
    ]
    (page,) = printed("\n".join(f"{each}#" for each in [*starts, "a مرحبا\t", "हिन्दी\t"]))
    assert cell(page, 0, 8).min() == 0
    for row in range(1, len(starts) + 2):
        assert (cell(page, row, 8, 4) == cell(page, 0, 8, 4)).all(), row
    assert printed.warnings == []


@pytest.mark.parametrize(
    ("word", "font"),
    [
        ("مستشفى", "Noto Sans Arabic"),
        ("क्षत्रिय", "Noto Sans Devanagari"),
        ("কোথায়", "Noto Sans Bengali"),
        ("น้ำแข็ง", "Noto Sans Thai"),
        ("∓⌊Жλ", "DejaVu Sans Mono"),
    ],
)
def test_words_are_shaped_as_pango_shapes_them(printed, tmp_path, word, font):
    def pango(text):
        options = ["-q", f"--font={font} 100", "--dpi=72", "--hinting=none", f"--text={text}"]
        output_of("pango-view", *options, "-o", tmp_path / "pango.png")
        return ink(decoded((tmp_path / "pango.png").read_bytes()), (32, 12)).astype(int)

    fine = quick_board(resolutions=(3 * DPI,), pixels=("sgray_8",))
    ours = ink(printed(word, fine, media="iso_a6_105x148mm")[0], (32, 12))
    unshaped = "\u200c".join(word[::-1])
    assert abs(ours - pango(word)).mean() < 16 < abs(ours - pango(unshaped)).mean()


def test_hebrew_runs_from_the_right_and_its_numbers_do_not(printed):
    (page,) = printed("אב (12) ג\n" + "\n".join(f"x {each}" for each in "ג(12)בא"))
    for row, column in enumerate((83, 85, 86, 87, 88, 90, 91), start=1):
        assert (cell(page, 0, column) == cell(page, row, 2)).all(), row


def test_a_mark_never_squeezes_or_hides_its_letter(printed):
    (page,) = printed("x\nx\u0332\n\u06dd")
    plain, marked = (ink(cell(page, row, 0)[:31]) for row in (0, 1))
    assert abs(plain.shape[1] - marked.shape[1]) <= 2
    assert cell(page, 1, 0)[32:].min() < 128
    assert cell(page, 2, 0, 92).min() < 128


def test_bold_and_underline(printed):
    (page,) = printed("n n\bn _\bn \x1b[1;33mn\x1b[0;4mn\x1b[0;97mn")
    plain, bold, underlined, *escaped = (cell(page, 0, at) for at in (0, 2, 4, 6, 7, 8))
    assert (bold < 128).sum() > 1.3 * (plain < 128).sum()
    assert (underlined == 0).all(axis=1).any()
    assert (np.array(escaped) == [bold, underlined, plain]).all()


@pytest.mark.parametrize(
    ("options", "columns", "rows"),
    [
        ({}, 92, 71),
        ({"media": "na_letter_8.5x11in"}, 95, 66),
        ({"media": "na_index-4x6_4x6in"}, 46, 36),
        ({"orientation_requested": 4}, 135, 48),
        ({"orientation_requested": 5}, 135, 48),
    ],
)
def test_text_is_broken_for_the_paper_and_never_shrunk(printed, options, columns, rows):
    turns = {4: -1, 5: 1}.get(options.get("orientation_requested"), 0)
    full, rest = (np.rot90(page, turns) for page in printed("E" * (columns * rows + 1), **options))
    letter = ink(rest)
    assert abs(letter.shape[0] - 24) <= 1
    assert (letter[:, :3] < 128).any(axis=1).all()  # its stem is on the left
    assert ink_box(rest)[:2] == ink_box(full)[:2]
    height, width = np.subtract(ink(full).shape, letter.shape)
    assert abs(width - WIDTH * (columns - 1)) <= 1
    assert abs(height - HEIGHT * (rows - 1)) <= 1


def test_a_receipt_has_a_receipt_printers_columns():
    assert Grid.of(TextPaper(8000, 20000, (400, 0, 400, 0), roll=True)).columns == 48
    assert Grid.of(TextPaper(5800, 20000, (500, 0, 500, 0), roll=True)).columns == 32


@pytest.mark.parametrize(("text", "count"), [("a" + "\n" * 300, 1), ("\n", 1), ("a\f\fb\f\f\n", 3)])
def test_blank_pages_at_the_end_are_left_out(inspect, text, count):
    assert inspect(text.encode()).pages == count


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("a\f\U0010fffd".encode(), "page 2: no font has them (U+10FFFD)"),
        ("é é é ".encode() + b"\xff", "page 1"),
    ],
)
def test_a_character_that_cannot_be_drawn_leaves_a_mark_and_a_warning(printed, text, named):
    page = printed(text)[-1]
    assert named in printed.warnings[0]
    assert cell(page, 0, 0 if "10FFFD" in named else 6).min() == 0


def test_text_that_goes_on_as_binary_data_is_refused_before_the_first_sheet(inspect):
    script = b"echo unpacking\n" * 7100
    assert inspect(script + bytes(100_000) + b"the end").pages == 101
    with refused(FORMAT_ERROR, "is not text"):
        inspect(script + random.Random(1).randbytes(100_000))


def test_with_no_fonts_at_all(printed, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import firmware.lettering as l\nl.FONT_FOLDERS[:] = []"
    )
    monkeypatch.setenv("PYTHONPATH", os.fspath(tmp_path))
    server = ForkClient()
    try:
        (page,) = printed("ORDER 4782\n\n\n漢", by=Renderer(server, 1))
    finally:
        server.close()
    assert read_text(page[: TOP + 2 * HEIGHT]).replace(" ", "").strip() == "ORDER4782"
    assert "U+6F22" in printed.warnings[0]
