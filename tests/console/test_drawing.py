"""Text in every script, with and without fonts, and every screen."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageFont, features

from firmware.console.drawing.painter import paint
from firmware.console.view import Line, Notice, Row, View
from firmware.lettering import fonts
from firmware.lettering import lines as lettering
from firmware.lettering.direction import levels
from firmware.lettering.lines import TextStyle
from tests.console.screenshots import NAMES, tour
from tests.support.tools import unavailable

STYLE = TextStyle(20)


def forget_fonts():
    for module in (fonts, lettering):
        for each in vars(module).values():
            getattr(each, "cache_clear", int)()


@pytest.fixture
def font_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(fonts, "FONT_FOLDERS", [tmp_path])
    forget_fonts()
    yield tmp_path
    forget_fonts()


@pytest.fixture
def noto():
    if not features.check("raqm") or fonts.installed()[0].name != "NotoSans-Regular.ttf":
        unavailable("fonts-noto-core or libfribidi0 is not installed")


def drawn(text):
    image = Image.new("L", (400, 40))
    lettering.draw(ImageDraw.Draw(image), 0, 28, text, STYLE, "white")
    return image


def drawn_by_pillow(text, face):
    image = Image.new("L", (400, 40))
    ImageDraw.Draw(image).text((0, 28), text, "white", ImageFont.truetype(face, 20), "ls")
    return image


@pytest.mark.parametrize(
    ("word", "font"),
    [
        ("المبيعات", "NotoSansArabic"),
        ("שָׁלוֹם", "NotoSansHebrew"),
        ("प्रतिलिपि", "NotoSansDevanagari"),
        ("அறிக்கை", "NotoSansTamil"),
        ("ที่สำคัญ", "NotoSansThai"),
    ],
)
def test_a_word_is_shaped_whole_in_the_font_of_its_script(noto, word, font):
    [run] = lettering.runs(word)
    assert run.face.name == f"{font}-Regular.ttf"
    assert drawn(word) == drawn_by_pillow(word, run.face)


def test_arabic_letters_join(noto):
    apart = sum(lettering.width(letter, STYLE) for letter in "سيسي")
    assert lettering.width("سيسي", STYLE) < 0.85 * apart


def test_no_letter_of_the_sample_names_is_a_box(noto):
    for character in set("".join(NAMES)) - {" "}:
        face = fonts.face_for(character)
        assert drawn_by_pillow(character, face) != drawn_by_pillow("\U0010fffd", face), character


@pytest.mark.parametrize(
    ("text", "left_to_right"),
    [
        ("אב cd גד", ["גד", "cd", "אב"]),
        ("ab אב 12.5% גד cd", ["ab", "גד", "12.5%", "אב", "cd"]),
        ("אב (Q3).pdf", ["pdf", ").", "Q3", "(", "אב"]),
    ],
)
def test_runs_are_put_in_reading_order(noto, text, left_to_right):
    assert " ".join(run.text for run in lettering.runs(text)).split() == left_to_right


def test_brackets_in_plain_text_stay_as_they_are():
    assert set(levels("a (b [1]) c) (")) == {0}


def test_with_no_fonts_installed_latin_text_is_still_readable(font_folder):
    (font_folder / "Damaged.ttf").write_bytes(b"\0\1\0\0" + b"\xff" * 40)
    assert "".join(run.text for run in lettering.runs("Kraków × 2")) in ("Krakow x 2", "Krakow × 2")
    assert drawn("Ready").getbbox()
    assert paint(View("年度", rows=tuple(map(Row, NAMES))), (320, 240)).targets


@settings(max_examples=30)
@given(st.text(max_size=60) | st.text("אبकि่a(1 \u200d\u202e", max_size=300))
def test_any_name_fits_its_room(name):
    lines = lettering.wrap(name, STYLE, 200, 2)
    assert len(lines) <= 2
    assert all(lettering.width(line, STYLE) <= 200 or len(line) < 3 for line in lines)
    view = View(name, name, Notice(name, "error"), lines=(Line(name),), rows=(Row(name, name),))
    assert any(isinstance(target, Row) for _, target in paint(view, (320, 240)).targets)


async def test_every_screen_can_be_drawn(tmp_path, caplog):
    pictures = {}

    async def shoot(name, visitor):
        pictures[name] = (await visitor.image()).tobytes()

    await tour(tmp_path, (320, 240), shoot)
    assert len(set(pictures.values())) == len(pictures) > 25
    assert "the panel failed" not in caplog.text
