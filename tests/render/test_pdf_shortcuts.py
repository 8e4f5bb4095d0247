"""Stamped glyphs and enlarged images, beside what PDFium draws by itself."""

import numpy as np
import pypdfium2
import pytest

from firmware.render.side import Page
from tests.render.documents import grey, image_object, pdf, scene, stream
from tests.render.oracles import ghostscript, output_of
from tests.render.printing import difference, exact, side, strays

DPI = 576  # eight pixels a point
SIZE = (144, 72)
LINE = "BT /F 14 Tf 5.3 30.7 Td (Quick 69, un-jam) Tj ET "


def pdfium_alone(document, number=1):
    page = pypdfium2.PdfDocument(document)[number - 1]
    return page.render(DPI / 72, rev_byteorder=True).to_numpy()[..., :3]


def text(shown, state=""):
    return f"BT /F 14 Tf {state} 5 30 Td {shown} ET "


def courier(to_unicode):
    """A font whose ToUnicode map gives every letter this value."""
    pairs = "".join(f"<{code:02x}><{to_unicode}>" for code in range(33, 127))
    table = "begincmap 1 begincodespacerange <00><ff> endcodespacerange "
    table += f"94 beginbfchar {pairs} endbfchar endcmap"
    font = "/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Courier/ToUnicode 3 0 R>>>>"
    return {"resources": font, "objects": [stream(table)]}


def tiles(paint_type, content):
    entries = f"/PatternType 1/PaintType {paint_type}/TilingType 1/BBox[0 0 4 4]/XStep 4/YStep 4"
    resources = "/Pattern<</P 3 0 R>>/ColorSpace<</C[/Pattern/DeviceGray]>>"
    return {"resources": resources, "objects": [stream(content, entries + "/Resources<<>>")]}


STATES = {"resources": "/ExtGState<</Half<</ca 0.5>>/Multiply<</BM/Multiply>>>>"}
HIGHLIGHTER = "/Multiply gs 1 1 0 rg 9 9 99 50 re f"
SHADING = "<</ShadingType 2/ColorSpace/DeviceRGB/Coords[0 0 144 0]/Function<</FunctionType 2"
SHADING += "/Domain[0 1]/C0[1 0 0]/C1[0 0 1]/N 1>>>>"
CASES = {
    "plain": (LINE, {}),
    "coloured, on a ground": ("1 1 0 rg 0 0 99 40 re f 0.8 0 0.2 rg " + LINE, {}),
    "white on black": ("0 0 144 72 re f 1 g " + LINE, {}),
    "covered by a later shape": (LINE + "0 1 0 rg 20 0 30 72 re f 0 g 1 0 0 1 0 9 cm " + LINE, {}),
    "faint": ("/Half gs " + LINE, STATES),
    "under a highlighter": (LINE + HIGHLIGHTER, STATES),
    "under a highlighter in a form": (
        LINE + "/Form Do",
        {
            "resources": "/XObject<</Form 3 0 R>>",
            "objects": [
                stream(
                    HIGHLIGHTER,
                    f"/Subtype/Form/BBox[0 0 144 72]/Resources<<{STATES['resources']}>>",
                )
            ],
        },
    ),
    "under a highlight annotation": (
        LINE,
        {"page": "/Annots[<</Subtype/Highlight/F 4/C[1 1 0]/Rect[9 9 99 50]>>]"},
    ),
    "clipped": ("20 0 60 35 re W n " + LINE, {}),
    "clipped by a triangle": ("0 0 m 144 72 l 144 0 l W n " + LINE, {}),
    "clipped by text": ("q BT /F 90 Tf 7 Tr 9 0 Td (H) Tj ET 0 Tr " + LINE + "Q", {}),
    "off the edge": ("1 0 0 1 -9 35 cm " + LINE, {}),
    "outlined": (text("(Outline) Tj", "1 Tr 0.5 w"), {}),
    "invisible": (text("(Searchable) Tj", "3 Tr"), {}),
    "narrow and spaced": (text("(a b  c   d) Tj", "70 Tz 2 Tc 3 Tw"), {}),
    "brackets": (text("(<a> [b] {c} /d\\\\) Tj"), {}),
    "slanted": ("1 0 0.3 1 0 0 cm " + LINE, {}),
    "mirrored": ("-1 0 0 1 144 0 cm " + LINE, {}),
    "struck twice": (text("[(al) 160 (la)] TJ"), {}),
    "one letter struck twice": (text("[(l) 160 (l)] TJ"), {}),
    "with other text for readers": (
        "/Span<</ActualText(xyz)>> BDC " + text("(abc) Tj") + "EMC",
        {},
    ),
    "every letter named alike": (text("(69 bdpq <> nu) Tj"), courier("0061")),
    "every letter named a space": (text("(abc) Tj"), courier("0020")),
    "every letter named a ligature": (text("(abc) Tj"), courier("006600660069")),
    "every letter named in Hebrew": (text("(a[b]c<d>) Tj"), courier("05d0")),
    "tiled": ("/Pattern cs /P scn " + LINE, tiles(1, "1 0 0 rg 0 0 4 2 re f")),
    "hatched": ("/C cs 0 /P scn " + LINE, tiles(2, "0 0 4 2 re f")),
    "shaded": (
        "/Pattern cs /P scn " + LINE,
        {"resources": f"/Pattern<</P<</PatternType 2/Shading{SHADING}>>>>"},
    ),
    "on a hidden layer": (
        "/OC /Layer BDC " + LINE + "EMC",
        {
            "resources": "/Properties<</Layer 3 0 R>>",
            "objects": ["<</Type/OCG/Name(Layer)>>"],
            "catalog": "/OCProperties<</OCGs[3 0 R]/D<</OFF[3 0 R]>>>>",
        },
    ),
    "coloured Type 3": (
        text("(aa) Tj"),
        {
            "resources": "/Font<</F<</Type/Font/Subtype/Type3/FontBBox[0 0 1 1]/FirstChar 97"
            "/LastChar 97/FontMatrix[1 0 0 1 0 0]/Widths[2]/CharProcs<</a 3 0 R>>"
            "/Encoding<</Differences[97/a]>>>>>>",
            "objects": [stream("2 0 d0 1 0 0 rg 0 0 1 1 re f")],
        },
    ),
    "no such font": (LINE.replace("/F", "/G"), {}),
    "on a turned page": (LINE, {"page": "/Rotate 270/CropBox[9 9 135 63]"}),
}


@pytest.mark.parametrize("case", CASES)
def test_text_is_what_pdfium_would_draw(draw, case):
    content, options = CASES[case]
    document = pdf(content, size=SIZE, **options)
    expected = pdfium_alone(document)
    sheet = side(1, **exact(expected, DPI))
    colour, monochrome = draw(document, sheet, sheet._replace(pixels="sgray_8"))
    assert strays(colour, expected) == 0
    assert case != "plain" or difference(colour, expected).max() > 50, "it was not stamped"
    assert strays(monochrome, grey(expected)) == 0


def embedded_by_ghostscript(_folder):
    return ghostscript(
        pdf(LINE.replace("Quick", r"\256nal"), size=SIZE), "pdfwrite", "-dPDFSETTINGS=/prepress"
    )


def two_byte_codes_by_mutool(folder):
    font = "/usr/share/fonts/truetype/dejavu/DejaVuSerif.ttf"
    (folder / "make.js").write_text(f"""
        var font = new Font("Serif", "{font}"), out = new PDFDocument(), codes = "";
        "Жук … ß fox".split("").forEach(function (letter) {{
            codes += (65536 + font.encodeCharacter(letter.charCodeAt(0))).toString(16).slice(1);
        }});
        var content = "BT /F 14 Tf 5 30 Td <" + codes + "> Tj ET";
        var resources = {{Font: {{F: out.addFont(font)}}}};
        out.insertPage(-1, out.addPage([0, 0, 144, 72], 0, resources, content));
        out.save("{folder}/made.pdf");
    """)
    output_of("mutool", "run", folder / "make.js")
    return (folder / "made.pdf").read_bytes()


@pytest.mark.parametrize("make", [embedded_by_ghostscript, two_byte_codes_by_mutool])
def test_embedded_fonts_are_stamped_in_every_orientation(draw, tmp_path, make):
    document = make(tmp_path)
    expected = pdfium_alone(document)
    for orientation, quarters in ((3, 0), (4, 1), (5, 3), (6, 2)):
        turned = np.rot90(expected, quarters)[::-1]
        printed = draw(document, side(Page(0, 1, orientation), **exact(turned, DPI), flip_y=True))
        assert strays(printed, turned) == 0
        assert difference(printed, turned).max() > 50, "glyphs on whole pixels would differ"


def test_more_glyphs_than_the_cache_holds(draw):
    sizes = [7 + step / 50 for step in range(130)]
    content = "".join(
        f"BT /F {size} Tf 2 {2 + 9 * row} Td (abcdefghijklmnopqrstuvwxyz) Tj ET "
        for row, size in enumerate(sizes)
    )
    document = pdf(content, content, size=(126, 1179))
    expected = grey(pdfium_alone(document))
    sheets = [side(number, **exact(expected, DPI), pixels="sgray_8") for number in (1, 2)]
    assert [strays(printed, expected) for printed in draw(document, *sheets)] == [0, 0]


def test_a_fine_mask_on_a_coarse_image_stays_fine(draw):
    stripes = np.uint8([[0, 0, 0, 0, 255, 255, 255, 255] * 72] * 576)
    objects = [image_object(np.zeros((36, 36), np.uint8), "/SMask 4 0 R"), image_object(stripes)]
    document = pdf(
        "72 0 0 72 0 0 cm /I Do", size=(72, 72), resources="/XObject<</I 3 0 R>>", objects=objects
    )
    assert (draw(document, side(1, **exact(stripes, DPI), pixels="sgray_8")) == 255 - stripes).all()


def test_an_image_is_enlarged_from_its_very_pixels(draw):
    picture = scene(144, 72)
    objects = [image_object(picture)]
    document = pdf(
        "144 0 0 72 0 0 cm /I Do", size=SIZE, resources="/XObject<</I 3 0 R>>", objects=objects
    )
    expected = picture.repeat(8, axis=0).repeat(8, axis=1)
    assert (draw(document, side(1, **exact(expected, DPI), optimize="graphic")) == expected).all()
