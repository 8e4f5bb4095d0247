"""Colours, small images and bars in a PDF, as they must be on paper."""

import zlib
from pathlib import Path

import numpy as np
import pytest

from tests.render.documents import image_object, pdf, saved, stream
from tests.render.oracles import output_of
from tests.render.printing import exact, side
from tests.support.tools import tool

LABEL = (288, 144)
TINT = "<</FunctionType 2/Domain[0 1]/C0[0 0 0 0]/C1[0 0 0 1]/N 1>>"
SOLID = TINT.replace("C0[0 0 0 0]", "C0[0 0 0 1]")
ONE_DOT = "BI/IM true/W 1/H 1/BPC 1/F/AHx ID 00> EI"
FILL = "0 0 72 72 re f"


def cmyk_image(space, data):
    entries = "/Subtype/Image/Width 2/Height 2/BitsPerComponent 8/Filter/FlateDecode"
    return stream(zlib.compress(bytes(data) * 4), f"{entries}/ColorSpace{space}")


BLACKS = {
    "fill": f"0 0 0 1 k {FILL}",
    "rich black": f"0.6 0.4 0.4 1 k {FILL}",
    "stroke": "0 0 0 1 K 72 w 0 36 m 72 36 l S",
    "text": "0 0 0 1 k BT /F 900 Tf -70 -9 Td (l) Tj ET",
    "named colour space": f"/DeviceCMYK cs 0 0 0 1 sc {FILL}",
    "separation": f"/Black cs 1 scn {FILL}",
    "image": "72 0 0 72 0 0 cm /Image Do",
    "indexed image": "72 0 0 72 0 0 cm /Indexed Do",
    "form": "/Form Do",
    "pattern": f"/Pattern cs /Tiles scn {FILL}",
    "shading": "/Shading sh",
}
CMYK = {
    "size": (72, 72),
    "resources": f"/ColorSpace<</Black[/Separation/Black/DeviceCMYK{TINT}]>>"
    "/Pattern<</Tiles 6 0 R>>"
    "/XObject<</Image 3 0 R/Indexed 4 0 R/Form 5 0 R>>/Shading<</Shading<</ShadingType 2"
    f"/ColorSpace/DeviceCMYK/Coords[-9 0 -8 0]/Extend[true true]/Function{SOLID}>>>>",
    "objects": [
        cmyk_image("/DeviceCMYK", [0, 0, 0, 255]),
        cmyk_image("[/Indexed/DeviceCMYK 0<000000ff>]", [0]),
        stream(BLACKS["fill"], "/Subtype/Form/BBox[0 0 72 72]/Group<</S/Transparency/I true>>"),
        stream(
            BLACKS["fill"],
            "/PatternType 1/PaintType 1/TilingType 1/BBox[0 0 72 72]"
            "/XStep 72/YStep 72/Resources<<>>",
        ),
    ],
}
INCH = side(1, size=(2540, 2540))


@pytest.mark.parametrize("case", BLACKS)
def test_cmyk_black_is_solid(draw, case):
    for printed in draw(pdf(BLACKS[case], **CMYK), INCH, INCH._replace(pixels="black_1")):
        assert printed[5:-5, 5:-5].max() == 0


@pytest.mark.parametrize("case", ["fill", "stroke", "text", "in a form"])
def test_black_is_solid_under_an_icc_profile_too(draw, case):
    profile = Path("/usr/share/color/icc/ghostscript/default_cmyk.icc")
    tool("gs")
    paint = "/Press cs 0 0 0 1 sc /Press CS 0 0 0 1 SC "
    content = paint + BLACKS.get(case, BLACKS["fill"]).removeprefix("0 0 0 1 ")[1:]
    objects = [
        stream(
            zlib.compress(profile.read_bytes(), 1), "/N 4/Alternate/DeviceCMYK/Filter/FlateDecode"
        ),
        stream(content, "/Subtype/Form/BBox[0 0 72 72]"),
    ]
    resources = "/ColorSpace<</Press[/ICCBased 3 0 R]>>/XObject<</X 4 0 R>>"
    content = "/X Do" if case == "in a form" else content
    content += " /Press cs 0 0 0 0.5 sc 0 0 72 2 re f"
    printed = draw(pdf(content, size=(72, 72), resources=resources, objects=objects), INCH)
    assert printed[5:-5, 5:-5].max() == 0
    assert 100 < printed[-1].min() <= printed[-1].max() < 170


def test_tints_of_black_are_neutral_and_other_colours_stay(draw):
    def colour(paint):
        return tuple(draw(pdf(f"{paint} {FILL}", size=(72, 72)), INCH)[50, 50])

    assert [colour(f"0 0 0 {k} k") for k in (0.2, 0.6)] == [(204,) * 3, (102,) * 3]
    assert colour("1 0 0 0 k") == pytest.approx((0, 174, 239), abs=2)  # as viewers show cyan
    assert colour(f"{35 / 255} {31 / 255} {32 / 255} rg") == (35, 31, 32)


def modules(symbology, text):
    """As zint encodes it: true for a bar."""
    rows = output_of("zint", "-b", symbology, "-d", text, "--dump").decode().splitlines()
    bits = np.array(
        [[int(b) for d in row.replace(" ", "") for b in f"{int(d, 16):04b}"] for row in rows], bool
    )
    return bits[:, : np.flatnonzero(bits.any(axis=0))[-1] + 1]


def runs(row):
    """The start and length of each run of true."""
    edges = np.flatnonzero(np.diff(np.r_[0, row, 0]))
    return list(zip(edges[::2], edges[1::2] - edges[::2], strict=True))


def label(bits, module, way, left=18.0):
    """`module` is in points. The ways are those of the common barcode programs."""
    height = module if len(bits) > 1 else 50
    bars = [
        (left + start * module, 120 - (y + 1) * height, length * module)
        for y, row in enumerate(bits)
        for start, length in runs(row)
    ]
    rectangles = [f"{x:.4f} {y:.4f} {width:.4f} {height:.4f} re " for x, y, width in bars]
    strokes = (
        f"{w:.4f} w {x + w / 2:.4f} {y:.4f} m {x + w / 2:.4f} {y + height:.4f} l S "
        for x, y, w in bars
    )
    size = f"{bits.shape[1] * module:.4f} 0 0 {len(bits) * height:.4f}"
    image = f"{size} {left} {120 - len(bits) * height:.4f} cm /I Do"
    content = {
        "rectangles": "f ".join([*rectangles, ""]),
        "one path": "".join(rectangles) + "f",
        "strokes": "".join(strokes),
        "image": image,
        "an image for each bar": "".join(
            f"q {w:.4f} 0 0 {height:.4f} {x:.4f} {y:.4f} cm {ONE_DOT} Q " for x, y, w in bars
        ),
    }[way.removesuffix(" in a form")]
    objects = [
        image_object(np.uint8(~bits) * 255),
        stream(content, "/Subtype/Form/BBox[0 0 999 999]/Matrix[2 0 0 2 0 0]"),
    ]
    content = "0.5 0 0 0.5 0 0 cm /X Do" if way.endswith("form") else content
    return pdf(content, size=LABEL, resources="/XObject<</I 3 0 R/X 4 0 R>>", objects=objects)


def on_label(draw, document, dpi, **more):
    return draw(document, side(1, size=(10160, 5080), dpi=dpi, pixels="black_1", **more))


WAYS = ["rectangles", "one path", "strokes", "image", "rectangles in a form", "image in a form"]
WAYS.append("an image for each bar")


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("dots", [2, 2.3, 2.64, 3])
def test_bars_keep_their_width_at_203_dpi(draw, way, dots):
    bits = modules("CODE128", "Platen 0123456789 xyz")
    drawn = np.array([length for _, length in runs(bits[0])]) * dots
    for left in (18.0, 36.0, 20.1):  # 36 points are 101.5 dots
        printed = on_label(draw, label(bits, dots * 72 / 203, way, left), 203)[100:180] == 0
        widths = np.array([length for _, length in runs(printed[0])])
        assert (printed == printed[0]).all(), "the edges are ragged"
        assert abs((widths - drawn).mean()) < 0.25
        assert abs(widths - drawn).max() <= 1
        assert dots % 1 or abs(widths - drawn).mean() < 0.25


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("dpi", [203, 300])
@pytest.mark.parametrize(
    ("symbology", "millimetres"),
    [("CODE128", 0.25), ("CODE128", 0.33), ("QRCODE", 0.33), ("QRCODE", 1)],
)
def test_zbar_reads_the_label(draw, tmp_path, symbology, millimetres, dpi, way):
    text = "PLATEN-0042-1Z999AA1"
    document = label(modules(symbology, text), millimetres * 72 / 25.4, way)
    dots = on_label(draw, document, dpi).repeat(3, axis=0).repeat(3, axis=1)
    (tmp_path / "label.png").write_bytes(saved(dots, "PNG"))
    assert (
        output_of("zbarimg", "--raw", "-q", "--nodbus", tmp_path / "label.png")
        == f"{text}\n".encode()
    )


NOISE = np.random.default_rng(1).integers(0, 2, (36, 36)).astype(np.uint8) * 255


@pytest.mark.parametrize("zoom", [2, 16])
@pytest.mark.parametrize("around", ["{}", "/Multiply gs {}"])
def test_only_an_image_that_asks_for_it_is_smoothed(draw, zoom, around):
    def printed(entries):
        resources = "/XObject<</I 3 0 R>>/ExtGState<</Multiply<</BM/Multiply>>>>"
        content = around.format("72 0 0 72 0 0 cm /I Do")
        document = pdf(
            content, size=(72, 72), resources=resources, objects=[image_object(NOISE, entries)]
        )
        return draw(document, side(1, **exact(sharp, 36 * zoom), pixels="sgray_8"))

    sharp = NOISE.repeat(zoom, axis=0).repeat(zoom, axis=1)
    assert (printed("") == sharp).all()
    assert (printed("/Interpolate false") == sharp).all()
    assert np.isin(printed("/Interpolate true"), (0, 255)).mean() < 0.5


@pytest.mark.parametrize("clip", ["", "9.1 9.1 50 50 re W n"])
def test_a_code_stays_sharp_at_high_quality(draw, clip):
    code = np.tile(NOISE, (4, 4))
    content, resources = f"{clip} 72 0 0 72 0 0 cm /I Do", "/XObject<</I 3 0 R>>"
    document = pdf(content, size=(72, 72), resources=resources, objects=[image_object(code)])
    printed = draw(document, INCH._replace(dpi=576, pixels="sgray_8", quality=5))
    assert set(np.unique(printed)) == {0, 255}


def test_a_sharp_image_beside_a_smooth_one(draw):
    objects = [image_object(NOISE), image_object(NOISE, "/Interpolate true")]
    content = "72 0 0 72 0 0 cm /A Do 1 0 0 1 1 0 cm /B Do"
    document = pdf(
        content, size=(144, 72), resources="/XObject<</A 3 0 R/B 4 0 R>>", objects=objects
    )
    sharp, smooth = np.hsplit(
        draw(document, side(1, size=(5080, 2540), dpi=72, pixels="sgray_8")), 2
    )
    assert (sharp == NOISE.repeat(2, axis=0).repeat(2, axis=1)).all()
    assert np.isin(smooth, (0, 255)).mean() < 0.5
