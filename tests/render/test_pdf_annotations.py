"""Annotations and form fields that come with no appearance stream."""

import numpy as np
import pytest
from PIL import Image

from firmware.render.side import Page
from tests.render.documents import pdf, saved
from tests.render.oracles import decoded, output_of, poppler
from tests.render.printing import difference, exact, ink_box, side, strays

SIZE, DPI = (216, 144), 200
SHEET = side(1, **exact(np.empty((400, 600)), DPI))
EVERYWHERE = "/Rect[0 0 216 144]"


def annotated(*annotations, flags=4, page="", **options):
    entries = "".join(f"<</Type/Annot/F {flags}/Subtype{each}>>" for each in annotations)
    return pdf("", size=SIZE, page=f"/Annots[{entries}]{page}", **options)


def unicode(text):
    return f"<feff{text.encode('utf-16-be').hex()}>"


def read(picture):
    text = output_of("tesseract", "-", "-", "--psm", 6, data=saved(picture, "PNG", dpi=(DPI, DPI)))
    return " ".join(text.decode().split())


SHAPES = {
    "line": f"/Line{EVERYWHERE}/L[20 20 190 120]/C[1 0 0]/BS<</W 3>>",
    "line with the old kind of border": f"/Line{EVERYWHERE}/L[20 20 190 120]/C[0]/Border[0 0 5]",
    "dashed line": f"/Line{EVERYWHERE}/L[20 70 190 70]/C[0 0 1]/BS<</W 4/S/D/D[9 5]>>",
    "line with leaders": f"/Line{EVERYWHERE}/L[20 50 190 50]/LL 30/LLE 9/C[0]/BS<</W 2>>",
    "style by reference": f"/Line{EVERYWHERE}/L[20 20 190 120]/C[0]/BS 3 0 R",
    "polygon": f"/Polygon{EVERYWHERE}/Vertices[20 20 190 20 190 120 20 120]"
    "/C[0]/IC[0 1 0]/BS<</W 1>>",
    "faint polygon": f"/Polygon{EVERYWHERE}/Vertices[20 20 190 30 99 120]"
    "/C[1 0 0]/IC[1 0 0]/CA 0.4/BS<</W 0.5>>",
    "polyline": f"/PolyLine{EVERYWHERE}/Vertices[20 20 70 120 120 20 190 99]/C[0 0 1]/BS<</W 1>>",
    "link with a border": "/Link/Rect[20 20 190 120]/Border[0 0 1]/C[1 0 0]",
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("page", ["", "/Rotate 180"])
def test_shapes_are_as_poppler_draws_them(draw, shape, page):
    document = annotated(SHAPES[shape], page=page, objects=["<</W 4 0 R>>", "7"])
    printed, expected = draw(document, SHEET), poppler(document, dpi=DPI)
    assert printed.min() < 200
    if shape.startswith("link"):  # poppler centres the border on the rectangle's edge
        assert np.allclose(ink_box(printed), ink_box(expected), atol=3)
    else:
        assert difference(printed, expected, cell=8).max() < 40


def test_a_line_reaches_beyond_a_rectangle_that_has_no_height(draw):
    printed = draw(annotated("/Line/Rect[18 72 198 72]/L[18 72 198 72]/BS<</W 7.2>>"), SHEET)
    assert ink_box(printed) == (50, 190, 550, 210)


def test_each_line_ending_is_drawn_at_its_own_end(draw):
    names = "Square Circle Diamond OpenArrow ClosedArrow ROpenArrow RClosedArrow Butt Slash"
    line = f"/Line{EVERYWHERE}/L[36 72 180 72]/BS<</W 2>>/IC[1 0 0]"
    plain, seen = draw(annotated(line), SHEET), set()
    for name in names.split():
        printed = draw(annotated(f"{line}/LE[/None/{name}]"), SHEET)
        assert (printed[:, :400] == plain[:, :400]).all()
        seen.add(printed.tobytes())
    assert len(seen - {plain.tobytes()}) == 9


WORDS = {
    "free text": (
        "/FreeText/Rect[9 9 207 135]/BS<</W 0>>/DA(/Helv 16 Tf)"
        "/Contents(Please sign on page two (of 9))",
        "Please sign on page two (of 9)",
    ),
    "rich text alone": (
        "/FreeText/Rect[9 9 207 135]/BS<</W 0>>/RC(<p>Salt &amp; <b>pepper</b></p>)",
        "Salt & pepper",
    ),
    "too much for its box": (
        "/FreeText/Rect[9 60 207 90]/BS<</W 0>>/DA(/Helv 40 Tf)"
        "/Contents(Nothing of this is cut away)",
        "Nothing of this is cut away",
    ),
    "stamp": ("/Stamp/Rect[9 50 207 90]/Name/NotApproved/BS<</W 0>>", "NOT APPROVED"),
    "caption": (
        f"/Line{EVERYWHERE}/L[20 60 190 60]/BS<</W 0>>/Cap true/Contents(125mm)",
        "125mm",
    ),
}


@pytest.mark.parametrize("case", WORDS)
def test_words_can_be_read(draw, case):
    annotation, words = WORDS[case]
    assert read(draw(annotated(annotation), SHEET)) == words


def as_free_text(value):
    entries = "/IT/FreeTextTypeWriter/DA(/Helv 24 Tf)"
    return annotated(f"/FreeText/Rect[9 50 207 90]{entries}/Contents{unicode(value)}")


def as_field(value):
    field = f"<</Subtype/Widget/F 4/Rect[9 50 207 90]/FT/Tx/T(a)/DA(/F 24 Tf)/V{unicode(value)}>>"
    return pdf(
        "", size=SIZE, page="/Annots[3 0 R]", catalog="/AcroForm<</Fields[3 0 R]>>", objects=[field]
    )


@pytest.mark.parametrize("make", [as_free_text, as_field])
@pytest.mark.parametrize("value", ["Dvořák Жук", "山田太郎"])
def test_any_script_is_as_pango_sets_it(draw, tmp_path, make, value):
    font = "Noto Sans CJK JP" if value > "\u3000" else "Noto Sans"
    output_of("pango-view", "-q", f"--font={font} 60", "-t", value, "-o", tmp_path / "set.png")
    expected = (tmp_path / "set.png").read_bytes()
    shapes = []
    for picture in (draw(make(value), SHEET), decoded(expected)):
        left, top, right, bottom = ink_box(picture)
        ink = Image.fromarray(picture[top:bottom, left:right]).convert("L")
        shapes.append(np.asarray(ink.resize((20 * len(value), 20), Image.BOX)))
    assert difference(*shapes).mean() < 25


@pytest.mark.parametrize(
    "kind", ["Caret", "FileAttachment", "Sound", "Redact", "Text", "Square", "Circle"]
)
def test_other_kinds_leave_a_mark_only_if_printable(draw, kind):
    annotation = f"/{kind}/Rect[72 72 92 92]/C[1 0 0]"
    assert np.allclose(ink_box(draw(annotated(annotation), SHEET)), (200, 144, 256, 200), atol=8)
    for flags in (0, 6):
        assert draw(annotated(annotation, flags=flags), SHEET).min() == 255


@pytest.mark.parametrize("border", ["", "/Border[0 0 0]", "/BS<</W 0>>", "/BS 3 0 R/Border[0 0 1]"])
def test_links_have_no_border_unless_they_say_so(draw, border):
    document = annotated(f"/Link/Rect[20 20 190 120]{border}", objects=["<</W 0>>"])
    assert draw(document, SHEET).min() == 255


def test_nonsense_in_one_annotation_costs_no_other(draw):
    nonsense = [
        "/Line/L(x)/BS 5/LE 3",
        "/Polygon/Vertices[1/a]/Border[]",
        "/FreeText/DA 1/RD[9]/CL[1]",
        "/Stamp/Name 4/C[1 1]",
    ]
    alone = draw(annotated(SHAPES["line"]), SHEET)[:380]
    assert strays(draw(annotated(*nonsense, SHAPES["line"]), SHEET)[:380], alone) == 0


def test_a_page_that_is_drawn_again_is_the_same(draw):
    """An empty field must not be taken for a stamp the second time."""
    field = "<</Subtype/Widget/F 4/Rect[9 50 207 90]/FT/Sig/T(a)>>"
    page = f"/Annots[3 0 R<</F 4/Subtype{SHAPES['line']}>>]"
    document = pdf("", size=SIZE, page=page, catalog="/AcroForm<</Fields[3 0 R]>>", objects=[field])
    twice = side(*[Page(0, 1, 3)] * 2, size=(7620, 10160), margins=(0,) * 4, number_up=4)
    printed = draw(document, twice)
    assert printed.min() < 200
    assert (printed[:, :150] == printed[:, 150:]).all()
