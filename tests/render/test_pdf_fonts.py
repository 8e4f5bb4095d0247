"""Fonts that a PDF does not embed, beside the same letters as Pillow draws them."""

import numpy as np
import pytest
import trio
from PIL import Image, ImageDraw, ImageFont

from firmware.lettering import fonts
from firmware.render.side import Source
from native.raster import PwgFile
from tests.render.documents import pdf, stream
from tests.render.printing import exact, ink_box, side, side_size

SIZE, PITCH, DPI = 24, 36, 288
GLYPH_NAMES = {"č": "ccaron", "ř": "rcaron", "ğ": "gbreve", "ą": "aogonek", "Б": "afii10018"}
GLYPH_NAMES |= {"α": "alpha", "é": "eacute", "ő": "uni0151", "я": "uni044F", "x": "x"}
LETTERS = "".join(GLYPH_NAMES)


def page_of(font, codes, objects=(), in_form=False, state=""):
    """Each code is set on its own, a pitch apart."""
    content = f"BT /F {SIZE} Tf {state} 6 18 Td " + f" {PITCH} 0 Td ".join(
        f"<{c}> Tj" for c in codes
    )
    resources, objects = f"/Font<</F{font}>>", [*objects]
    if in_form:
        objects.append(
            stream(content + " ET", f"/Subtype/Form/BBox[0 0 999 99]/Resources<<{resources}>>")
        )
        content, resources = "/X Do BT", f"/XObject<</X {len(objects) + 2} 0 R>>"
    return pdf(content + " ET", size=(PITCH * len(codes), 54), resources=resources, objects=objects)


def simple(name, subtype="TrueType", flags=32, names=None, **options):
    names = names or list(GLYPH_NAMES.values())
    font = f"<</Type/Font/Subtype/{subtype}/BaseFont/{name}/FontDescriptor<</Flags {flags}>>"
    font += f"/Encoding<</BaseEncoding/WinAnsiEncoding/Differences[128/{'/'.join(names)}]>>>>"
    return page_of(font, [f"{128 + index:02x}" for index in range(len(names))], **options)


def composite(name, encoding, ordering, more="", own=""):
    info = f"/CIDSystemInfo<</Registry(Adobe)/Ordering({ordering})/Supplement 2>>"
    return (
        f"<</Type/Font/Subtype/Type0/BaseFont/{name}/Encoding/{encoding}{more}"
        f"/DescendantFonts[<</Type/Font/Subtype/CIDFontType2/BaseFont/{name}"
        f"/FontDescriptor<</Flags 4>>{info}{own}>>]>>"
    )


def by_identity(name, text, own="/CIDToGIDMap/Identity"):
    """Codes are glyph numbers in the absent font, and only ToUnicode says what they are."""
    codes = [f"{700 + index:04x}" for index in range(len(text))]
    pairs = "".join(f"<{code}><{ord(each):04x}>" for code, each in zip(codes, text, strict=True))
    table = "begincmap 1 begincodespacerange <0000><ffff> endcodespacerange "
    table += f"{len(text)} beginbfchar {pairs} endbfchar endcmap"
    font = composite(name, "Identity-H", "Identity", "/ToUnicode 3 0 R", own)
    return page_of(font, codes, [stream(table), stream(b"\0\x50" * 800)])


@pytest.fixture
def printed(renderer, tmp_path, draw):
    """The page's pixels, and its warning."""

    async def warning_of(sheet):
        with (tmp_path / "warned.pwg").open("wb") as file:
            sink, sources = PwgFile(file), [Source(str(tmp_path / "fonts.pdf"))]
            async with renderer.job(sources) as job, job.draw([sheet]) as drawn:
                sink.start_page(*side_size(sheet)[:2], sheet.dpi, sheet.pixels)
                sink.check(await drawn.send_next(sink))
        return drawn.warning

    def printed(document, count):
        (tmp_path / "fonts.pdf").write_bytes(document)
        sheet = side(1, **exact(np.empty((216, count * 144)), DPI), pixels="sgray_8")
        return draw(document, sheet), trio.run(warning_of, sheet)

    return printed


def shape(picture):
    left, top, right, bottom = ink_box(picture)
    ink = Image.fromarray(picture[top:bottom, left:right]).resize((32, 32), Image.BOX)
    return np.asarray(ink, float)


def assert_letters(picture, text, file, index=0):
    path = next(each for each in fonts.installed() if each.name == file)
    font = ImageFont.truetype(path, SIZE * DPI // 72, index)
    for letter, cell in zip(text, np.hsplit(picture, len(text)), strict=True):
        expected = Image.new("L", (200, 200), "white")
        ImageDraw.Draw(expected).text((40, 20), letter, "black", font)
        assert cell.min() < 50, f"{letter} is missing"
        assert abs(shape(cell) - shape(np.asarray(expected))).mean() < 20, letter


@pytest.mark.parametrize(
    ("name", "options", "substitute"),
    [
        ("ArialMT", {}, "LiberationSans-Regular.ttf"),
        ("Arial-BoldMT", {"in_form": True}, "LiberationSans-Bold.ttf"),
        ("Helvetica", {"subtype": "Type1"}, "LiberationSans-Regular.ttf"),
        ("Times-Italic", {"subtype": "Type1"}, "LiberationSerif-Italic.ttf"),
        ("TimesNewRomanPS-BoldMT", {}, "LiberationSerif-Bold.ttf"),
        ("CourierNew", {}, "LiberationMono-Regular.ttf"),
        ("Calibri", {}, "LiberationSans-Regular.ttf"),
        ("Garamond", {"flags": 34}, "LiberationSerif-Regular.ttf"),
        ("DejaVuSerif", {}, "DejaVuSerif.ttf"),
    ],
)
def test_latin_greek_and_cyrillic(printed, name, options, substitute):
    picture, warning = printed(simple(name, **options), len(LETTERS))
    assert_letters(picture, LETTERS, substitute)
    assert not warning


@pytest.mark.parametrize(
    ("name", "encoding", "ordering", "codec", "text", "index"),
    [
        ("MS-Gothic", "90ms-RKSJ-H", "Japan1", "shift_jis", "あ直骨", 0),
        ("HYGoThic-Medium", "KSCms-UHC-H", "Korea1", "cp949", "한글", 1),
        ("SimHei", "GBK-EUC-H", "GB1", "gbk", "汉直骨", 2),
        ("MHei-Medium", "UniCNS-UTF16-H", "CNS1", "utf-16-be", "漢體", 3),
    ],
)
def test_cjk_in_the_shapes_of_its_language(printed, name, encoding, ordering, codec, text, index):
    codes = [each.encode(codec).hex() for each in text]
    picture, warning = printed(page_of(composite(name, encoding, ordering), codes), len(text))
    assert_letters(picture, text, "NotoSansCJK-Regular.ttc", index)
    assert not warning


@pytest.mark.parametrize(
    ("text", "substitute"),
    [("aЖč", "LiberationSans-Regular.ttf"), ("a漢한", "NotoSansCJK-Regular.ttc")],
)
def test_glyph_numbers_are_read_through_to_unicode(printed, text, substitute):
    picture, warning = printed(by_identity("Tahoma", text), len(text))
    assert_letters(picture, text, substitute)
    assert not warning


WARNED = {
    "a character that no font has": (simple("ArialMT", names=["x", "uni0378"]), "U+0378"),
    "the same in a form": (simple("Calibri", names=["x", "uni0378"], in_form=True), "U+0378"),
    "the same by glyph number": (by_identity("Tahoma", "x\u0378"), "U+0378"),
    "a name that means nothing": (simple("ArialMT", names=["x", "g1234"]), "page 1"),
    "glyph numbers alone": (
        page_of(composite("Tahoma", "Identity-H", "Identity"), ["0024"] * 2),
        "page 1",
    ),
    "a map to glyph numbers": (by_identity("Tahoma", "ab", "/CIDToGIDMap 4 0 R"), "page 1"),
    "a font of pictures": (simple("Wingdings-Regular", flags=4, names=["x", "y"]), "page 1"),
}
SILENT = {
    "invisible text": simple("ArialMT", names=["x", "uni0378"], state="3 Tr"),
    "spaces": simple("ArialMT", names=["space", "uni00A0"]),
    "stray control codes": page_of(
        "<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>", ["410d0a", "0009"]
    ),
    "Symbol": page_of("<</Type/Font/Subtype/Type1/BaseFont/Symbol>>", ["61b7", "e6f2"]),
    "TrueType Symbol": page_of(
        "<</Type/Font/Subtype/TrueType/BaseFont/SymbolMT/FontDescriptor<</Flags 4>>>>", ["61", "b7"]
    ),
    "ZapfDingbats": page_of("<</Type/Font/Subtype/Type1/BaseFont/ZapfDingbats>>", ["34", "6c"]),
    "all of WinAnsi": page_of(
        "<</Type/Font/Subtype/Type1/BaseFont/Times-Roman/Encoding/WinAnsiEncoding>>",
        [bytes(range(32, 127)).hex(), bytes(range(128, 256)).hex()],
    ),
}


@pytest.mark.parametrize("case", WARNED)
def test_what_cannot_be_drawn_is_warned_of(printed, case):
    document, named = WARNED[case]
    assert named in printed(document, 2)[1]


@pytest.mark.parametrize("case", SILENT)
def test_no_warning_without_cause(printed, case):
    assert printed(SILENT[case], 2)[1] == ""
