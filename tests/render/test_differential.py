"""Each page as Platen draws it, beside the same page as PDFium draws it with no shortcut."""

import html
import unicodedata
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from firmware.lettering import fonts
from tests.render import test_pdf, test_pdf_shortcuts
from tests.render.differential import compared, pdfium_alone, stray_pixels
from tests.render.documents import image_object, pdf, scene, stream
from tests.render.test_pdf_fonts import composite
from tests.render.test_pdf_shortcuts import LINE, SHADING, text, tiles
from tests.support.tools import unavailable
from tests.web.browser import chromium


@pytest.fixture
def assert_same(draw, source):
    """Returns the last of Platen's pictures, and PDFium's."""

    def assert_same(document, number=1, dpi=576, kinds=("srgb_8", "sgray_8")):
        spooled = source(document)
        results = compared(lambda sheet: draw(spooled, sheet), document, number, dpi, kinds)
        for kind, printed, expected, strays in results:
            assert not len(strays), f"page {number}, {kind}: at {strays[:5].tolist()}"
            pictures = printed, expected
        return pictures

    return assert_same


def test_the_comparison_sees_one_wrong_mark():
    def drawn(shown, before=""):
        return pdfium_alone(pdf(before + text(f"({shown}) Tj", "/F 8 Tf"), size=(144, 72)), 1, 576)

    right = drawn("1.5 c i")
    for wrong in ("1,5 c i", "1.6 c i", "1.5 e i", "1.5 c l", "1 5 c i"):
        assert len(stray_pixels(drawn(wrong), right))
    assert len(stray_pixels(drawn("1.5 c i", "0.1 g "), right))
    assert len(stray_pixels(np.roll(right, 2, axis=1), right))
    cut = right.copy()
    cut[320] = 255
    assert len(stray_pixels(cut, right))
    assert not len(stray_pixels(np.roll(right, (1, -1), axis=(0, 1)), right))
    assert not len(stray_pixels(drawn("1.5 c i", "1 0 0 1 0.06 0.06 cm "), right))


SYMBOLS = [(0x2190, 0x2400), (0x25A0, 0x2700), (0x27C0, 0x2C00)]
LETTERS = [(0x21, 0x250), (0x370, 0x530)]
# The family, its file, and where its characters are taken from.
SAMPLES = [
    ("DejaVu Sans", "DejaVuSans.ttf", SYMBOLS),
    ("DejaVu Sans Mono", "DejaVuSansMono.ttf", [*LETTERS, (0x2200, 0x2600)]),
    ("Noto Sans Math", "NotoSansMath-Regular.ttf", [(0x2200, 0x2400), (0x1D400, 0x1D600)]),
    ("Liberation Serif", "LiberationSerif-Regular.ttf", LETTERS),
    ("Noto Sans Arabic", "NotoSansArabic-Regular.ttf", [(0x620, 0x6D0)]),
    ("WenQuanYi Micro Hei", "wqy-microhei.ttc", [(0x3041, 0x3100), (0x5000, 0x5400)]),
]


def characters(file, ranges):
    paths = {path.name: path for path in fonts.installed()}
    path = paths.get(file) or unavailable(f"the font {file} is not installed")
    every = (chr(code) for each in ranges for code in range(*each))
    return [c for c in every if fonts.has(path, c) and unicodedata.category(c)[0] in "LNPS"]


def test_thousands_of_glyphs_from_chromium(assert_same):
    samples = [(family, characters(file, ranges)) for family, file, ranges in SAMPLES]
    assert sum(len(each) for _, each in samples) > 5000
    pages = "".join(
        f"<p style='font: 8pt/1.4 \"{family}\"; break-after: page; overflow-wrap: anywhere'>"
        f"{html.escape(chr(0x200A).join(each))}</p>"
        for family, each in samples
    )
    with chromium() as browser:
        page = browser.new_page()
        page.set_content(pages)
        document = page.pdf(width="140mm", height="140mm")
    count = document.count(b"/Type /Page\n")
    assert count >= len(samples)
    for number in range(1, count + 1):
        printed, expected = assert_same(document, number, 600, ["sgray_8"])
        assert (abs(printed.astype(int) - expected) > 50).any(), "nothing was stamped"


PACKAGED = {
    "Ghostscript": ("/usr/share/cups/data/confidential.pdf", 1, "srgb_8"),
    "cairo": ("/usr/share/cups/data/default-testpage.pdf", 1, "srgb_8"),
    "LibreOffice": ("/usr/share/cups/data/form_russian.pdf", 1, "sgray_8"),
    "TeX, mathematics": ("/usr/share/pari/doc/users.pdf", 400, "sgray_8"),
    "TeX, small print": ("/usr/share/pari/doc/refcard-nf.pdf", 3, "srgb_8"),
}


@pytest.mark.parametrize("producer", PACKAGED)
def test_pdfs_from_debian_s_packages(assert_same, producer):
    path, number, kind = PACKAGED[producer]
    if not Path(path).exists():
        unavailable(f"{path} is not installed")
    printed, _ = assert_same(Path(path).read_bytes(), number, 500, [kind])
    assert printed.min() < 200


INVERT = "<</FunctionType 2/Domain[0 1]/C0[1]/C1[0]/N 1>>"
BASED = "/ColorSpace<</C[/Pattern/DeviceRGB]>>"
SHADED = {"resources": f"{BASED}/Pattern<</P<</PatternType 2/Shading{SHADING}>>>>"}
TILED = {**tiles(1, "1 0 0 rg 0 0 4 2 re f"), "resources": f"{BASED}/Pattern<</P 3 0 R>>"}
TRANSFER = {
    "resources": f"/ExtGState<</T<</TR[{INVERT}/Identity/Identity/Identity]>>>>".replace(
        "/Identity", INVERT.replace("C0[1]", "C0[0]")
    )
}
BLEND = {
    "resources": "/ExtGState<</B<</BM/Difference>>>>",
    "page": "/Group<</S/Transparency/I true>>",
}
BOX = "9 9 99 50 re f"
CASES = {
    **test_pdf_shortcuts.CASES,
    "a shading that is said to be black": (f"/C cs 0 0 0 /P scn {LINE} 9 9 99 9 re f", SHADED),
    "tiles that are said to be black": (f"/C cs /P scn {LINE} 9 9 99 9 re f", TILED),
    "a transfer function": (f"/T gs {LINE} 9 9 99 9 re f", TRANSFER),
    "colours that blend": (f"1 0 0 rg {BOX} 0 g {LINE} /B gs 0 0.6 0 rg 30 0 50 72 re f", BLEND),
    "a colour that paints nothing": (
        f"{BOX} /N cs 1 scn {LINE}",
        {"resources": f"/ColorSpace<</N[/Separation/None/DeviceGray{INVERT}]>>"},
    ),
    "under a soft mask": (
        f"/S gs {LINE}",
        {
            "resources": "/ExtGState<</S<</SMask<</S/Luminosity/G 3 0 R>>>>>>",
            "objects": [
                stream(
                    "0.5 g 0 0 60 72 re f",
                    "/Subtype/Form/BBox[0 0 144 72]/Group<</S/Transparency/CS/DeviceGray>>",
                )
            ],
        },
    ),
    "kerned, and raised": (text("[(A) 120 (V) -900 (x)] TJ 5 Ts (2) Tj", "1 Tc 4 Tw 80 Tz"), {}),
    "widely outlined": ("9 0 0 9 0 0 cm BT /F 2 Tf 1 Tr 2 w 4 3 Td (v) Tj ET", {}),
}


@pytest.mark.parametrize("case", CASES)
def test_what_could_mislead_a_shortcut(assert_same, case):
    content, options = CASES[case]
    assert_same(pdf(content, size=(144, 72), **options))


@pytest.mark.parametrize("view", [each for each in test_pdf.VIEWS if each != "form field"])
def test_images_in_every_setting(assert_same, view):
    """Large enough to be smoothed, and so to take the shortcut where it may."""
    options = dict(test_pdf.VIEWS[view])
    if options.get("objects", [None])[0] is test_pdf.PICTURES["objects"][0]:
        large = [image_object(scene(300, 400), jpeg=jpeg) for jpeg in (False, True)]
        masked = image_object(scene(300, 400), "/SMask 5 0 R")
        options["objects"] = [*large, options["objects"][2], masked, *options["objects"][4:]]
    assert_same(
        pdf(test_pdf.ARTWORK + options.pop("content", ""), size=test_pdf.SMALL, **options), dpi=293
    )


@pytest.mark.parametrize("asks", ["", "/Interpolate true"])
@pytest.mark.parametrize("pixels", [40, 320])
def test_images_that_are_much_enlarged(assert_same, asks, pixels):
    options = {
        "resources": "/XObject<</I 3 0 R>>",
        "objects": [image_object(scene(pixels, pixels), asks)],
    }
    assert_same(pdf("130 0 0 130 5.1 5.1 cm /I Do", size=(144, 144), **options))


def test_text_that_runs_downwards(draw):
    font = composite("SimHei", "UniGB-UCS2-V", "GB1")
    document = pdf(
        "BT /F 12 Tf 60 60 Td <4e004e00> Tj ET", size=(144, 72), resources=f"/Font<</F{font}>>"
    )
    _, printed, expected, _ = next(compared(lambda sheet: draw(document, sheet), document, 1, 576))
    rows = [np.flatnonzero(each.min(axis=(1, 2)) < 128) for each in (printed, expected)]
    assert np.allclose(rows[0][[0, -1]], rows[1][[0, -1]], atol=12)
    assert rows[0][-1] - rows[0][0] > 90


@pytest.mark.parametrize("step", [3.3, 10.1, 33.3])
def test_tiles_keep_their_places_from_band_to_band(assert_same, step):
    entries = (
        f"/PatternType 1/PaintType 1/TilingType 1/BBox[0 0 {step} {step}]/XStep {step}/YStep {step}"
    )
    tile = stream(f"0 0 1 rg 0 0 m {step} 0 l 0 {step} l f", entries + "/Resources<<>>")
    boxes = "".join(f"{9 + 40 * n} {3 * n} 39 {200 - 6 * n} re f " for n in range(14))
    document = pdf(
        f"/Pattern cs /P scn {boxes}",
        size=(576, 216),
        resources="/Pattern<</P 3 0 R>>",
        objects=[tile],
    )
    assert_same(document, kinds=["srgb_8"])


def number(low, high):
    return st.integers(low * 20, high * 20).map(lambda each: each / 20)


def operation(template, *arguments):
    return st.tuples(*arguments).map(lambda values: template.format(*values))


X, Y, LEVEL = number(0, 100), number(0, 60), number(0, 1)
PAINT = st.one_of(
    st.just(""),
    operation("{0} g {0} G", LEVEL),
    operation("{0} {1} {2} rg {2} {1} {0} RG", LEVEL, LEVEL, LEVEL),
    st.just("/Half gs"),
    operation("{} {} 50 30 re W n", X, Y),
)
MARK = st.one_of(
    operation(
        "BT /F {} Tf {} Tr {} {} Td (Hg,j) Tj ET", number(3, 40), st.sampled_from([0, 0, 1]), X, Y
    ),
    operation("{} {} {} {} re f", X, Y, number(0, 9), number(0, 40)),
    operation(
        "{} w {} J {} {} m {} {} l {} {} l S", number(0, 9), st.integers(0, 2), X, Y, X, Y, X, Y
    ),
    operation("60 0 0 50 {} {} cm /I Do", X, Y),
)
WIDE = {
    "size": (1000, 72),  # so that bands are low
    "resources": "/XObject<</I 3 0 R>>/ExtGState<</Half<</ca 0.5/CA 0.5>>>>",
    "objects": [image_object(scene(360, 300))],
}


@settings(max_examples=25, suppress_health_check=list(HealthCheck))
@given(marks=st.lists(operation("q {} {} Q", PAINT, MARK), min_size=4, max_size=8))
def test_any_marks_across_bands(assert_same, marks):
    apart = (f"q 1 0 0 1 {110 * index} 0 cm {mark} Q" for index, mark in enumerate(marks))
    assert_same(pdf(" ".join(apart), **WIDE), kinds=["srgb_8"])
