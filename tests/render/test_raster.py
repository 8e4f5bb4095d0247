import gzip
import subprocess

import numpy as np
import pytest
from PIL import Image

from firmware.output.raster.virtual_tray import read_pages
from firmware.render.side import FORMAT_ERROR, UNPRINTABLE, UNSUPPORTED_FORMAT, Page, PageHint
from native.raster import PwgFile
from tests.render.documents import grey, image_object, pdf, pwg, pwg_page, scene
from tests.render.oracles import decoded, ghostscript, output_of
from tests.render.printing import BORDERLESS, difference, exact, ink_box, refused, side
from tests.support.tools import compile_c

RGB = scene(123, 160)
GREY = grey(RGB)
SHEET = exact(RGB)
LEAFLET = pdf(
    "1 0 0 rg 10 10 60 30 re f 0 g BT /F 14 Tf 10 180 Td (Platen) Tj ET 90 0 0 99 20 60 cm /I Do",
    size=(144, 216),
    resources="/XObject<</I 3 0 R>>",
    objects=[image_object(RGB)],
)


@pytest.fixture(scope="module")
def libcups(tmp_path_factory):
    program = tmp_path_factory.mktemp("libcups") / "copy"
    compile_c(program, ["tests/render/libcups.c"], ["-lcups"])
    return lambda form, data: subprocess.run(
        [program, form], input=data, capture_output=True, check=True
    )


@pytest.mark.parametrize(
    ("kind", "samples", "expected"),
    [
        ("srgb_8", RGB, RGB),
        ("srgb_16", RGB.astype(int) * 256 + 77, RGB),
        ("sgray_8", GREY, GREY),
        ("sgray_16", GREY.astype(int) * 256 + 77, GREY),
        ("black_8", 255 - GREY, GREY),
        ("black_16", 65535 - GREY.astype(int) * 257, GREY),
        ("black_1", GREY < 128, (GREY >= 128) * 255),
        ("sgray_1", GREY >= 128, (GREY >= 128) * 255),
        ("cmyk_8", np.dstack([255 - RGB, 0 * GREY]), RGB),
        ("cmyk_8", np.dstack([0 * RGB, 255 - GREY]), GREY),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_type_prints_pixel_for_pixel(draw, inspect, kind, samples, expected):
    assert (draw(pwg(samples, kind), side(1, **SHEET)) == np.atleast_3d(expected)).all()
    assert inspect(pwg(samples, kind)).color == (samples.ndim == 3)


def test_colour_becomes_grey_and_dots_stay_dots(draw):
    assert difference(draw(pwg(RGB), side(1, **SHEET, pixels="sgray_8")), GREY).max() <= 1
    dots = np.random.default_rng(1).random(GREY.shape) < 0.5
    for quality in (3, 4, 5):
        printed = draw(pwg(dots, "black_1"), side(1, **SHEET, pixels="black_1", quality=quality))
        assert ((printed == 0) == dots).all()


@pytest.mark.parametrize("form", ["pwg", "urf"])
@pytest.mark.parametrize(
    ("kind", "picture"), [("srgb_8", RGB), ("sgray_8", GREY)], ids=["rgb", "grey"]
)
def test_reads_what_libcups_writes(draw, inspect, libcups, form, kind, picture):
    pages = pwg(picture, kind) + pwg_page(picture[::-1], kind, fields={272: 1, 368: 1})
    document = libcups(form, pages).stdout
    first, second = draw(document, *(side(number, **SHEET, pixels=kind) for number in (1, 2)))
    assert (first == picture).all()
    assert (second == picture[::-1]).all()
    contents = inspect(document)
    assert contents[:2] == ("image/urf" if form == "urf" else "image/pwg-raster", 2)
    assert contents.hints == (PageHint(3124, 4064), PageHint(3124, 4064, "two-sided-short-edge"))


@pytest.mark.parametrize("pixels", ["black_1", "sgray_8", "srgb_8"])
def test_libcups_reads_what_we_write(draw, libcups, tmp_path, pixels):
    ours = draw(LEAFLET, side(1, dpi=150, pixels=pixels))
    expected = np.packbits(ours == 0, axis=1) if pixels == "black_1" else ours
    assert libcups("pixels", (tmp_path / "drawn.pwg").read_bytes()).stdout == expected.tobytes()


def test_libcups_reads_our_header(libcups, tmp_path):
    with (tmp_path / "page.pwg").open("wb") as file:
        fields = {"media_name": "iso_a4_210x297mm", "media_type": "labels", "quality": 5}
        fields |= {"media_width": 21000, "media_length": 29700, "duplex": True, "flip_y": True}
        PwgFile(file).start_page(8, 1, 300, "black_1", "tray-2", **fields)
        file.write(b"\0\0\0")
    seen = libcups("pixels", (tmp_path / "page.pwg").read_bytes()).stderr
    assert seen == b"iso_a4_210x297mm labels 595 842 21 1 0 5 -1\n"
    (page,) = read_pages(tmp_path / "page.pwg")
    assert (page.media, page.media_position, page.flip_x, page.flip_y) == (
        "iso_a4_210x297mm",
        21,
        False,
        True,
    )


@pytest.mark.parametrize(("space", "bits"), [(3, 1), (18, 8), (19, 8), (19, 16), (6, 8)])
def test_reads_what_ghostscript_writes(draw, space, bits):
    document = ghostscript(
        LEAFLET, "pwgraster", f"-dcupsColorSpace={space}", f"-dcupsBitsPerColor={bits}", dpi=300
    )
    printed = draw(document, side(1, size=(5080, 7620), dpi=300, pixels="sgray_8"))
    expected = grey(decoded(ghostscript(LEAFLET, "ppmraw", dpi=300)))
    assert difference(printed, expected, cell=20).mean() < (2 if space == 19 else 15)


@pytest.mark.parametrize("form", ["pwg", "pclm"])
def test_reads_what_mutool_writes(draw, tmp_path, form):
    (tmp_path / "in.pdf").write_bytes(LEAFLET)
    for name in (form, "ppm"):
        output_of(
            "mutool", "draw", "-r300", "-crgb", "-o", tmp_path / f"out.{name}", tmp_path / "in.pdf"
        )
    printed = draw(tmp_path / f"out.{form}", side(1, size=(5080, 7620), dpi=300))
    assert (printed == decoded((tmp_path / "out.ppm").read_bytes())).all()


def test_pclm_is_enlarged_as_one_picture_with_no_seams(draw, inspect):
    document = ghostscript(LEAFLET, "pclm", dpi=100)
    own, larger = draw(document, *(side(1, size=(5080, 7620), dpi=dpi) for dpi in (100, 330)))
    assert inspect(document)[:2] == ("application/PCLm", 1)
    assert (own == decoded(ghostscript(LEAFLET, "ppmraw"))).all()
    assert (larger == draw(pwg(own), side(1, size=(5080, 7620), dpi=330))).all()


@pytest.mark.parametrize(
    ("before", "entries", "page"),
    [
        ("0 0 36 72 re W n", "", ""),
        ("/Half gs", "", ""),
        ("", "/Mask[0 0]", ""),
        ("", "", "/Annots[<</Subtype/Square/F 4/Rect[9 9 60 60]/IC[1]>>]"),
    ],
)
def test_pclm_whose_strips_are_not_plain_is_drawn_as_pdf(draw, before, entries, page):
    options = {
        "size": (72, 72),
        "page": page,
        "resources": "/XObject<</I 3 0 R>>" + "/ExtGState<</Half<</ca 0.5>>>>" * ("gs" in before),
        "objects": [image_object(np.zeros((100, 100), np.uint8), entries)],
    }
    content, inch = f"{before} 72 0 0 72 0 0 cm /I Do", side(1, size=(2540, 2540))
    expected = draw(pdf(content, **options), inch)
    assert expected.max() > 100
    assert (draw(pdf(content, head="%PCLm 1.0\n", **options), inch) == expected).all()


def test_pclm_with_more_than_strips_is_drawn_as_pdf(draw):
    disguised = pdf("0 0 72 72 re f", head="%PCLm 1.0\n")
    assert ink_box(draw(disguised, side(1))) == pytest.approx((0, 1069, 100, 1169), abs=1)


@pytest.mark.parametrize("dpi", [(50, 50), (72, 72), (100, 200), (300, 300), (1200, 600)])
def test_any_resolution_prints_at_its_true_size(draw, dpi):
    inch = np.zeros((dpi[1], dpi[0]), np.uint8)
    left, top, right, bottom = ink_box(draw(pwg(inch, "sgray_8", dpi), side(1)))
    assert (right - left, bottom - top) == (100, 100)


@pytest.mark.parametrize("factor", [0.3, 0.75, 1.5, 4])
@pytest.mark.parametrize(("quality", "method"), [(4, Image.BILINEAR), (5, Image.BICUBIC)])
def test_scaling_matches_pillow(draw, factor, quality, method):
    picture = scene(120, 160)
    size = round(120 * factor), round(160 * factor)
    printed = draw(
        pwg(picture), side(1, size=(3048, 4064), dpi=round(100 * factor), quality=quality)
    )
    assert difference(printed, np.asarray(Image.fromarray(picture).resize(size, method))).max() <= 2


@pytest.mark.parametrize("change", [-3, 3])
def test_a_page_a_few_pixels_off_is_padded_or_cropped(draw, change):
    picture = scene(123 + change, 160 + change)
    printed = draw(pwg(picture), side(Page(0, 1, scaling="fit"), **SHEET))
    assert printed.shape == RGB.shape
    assert not difference(printed, picture).any()
    assert (printed[:, 123 + change :] == 255).all()


@pytest.mark.parametrize(("x", "y"), [(1, -1), (-1, 1), (-1, -1)])
def test_feed_transforms_are_undone_and_the_engines_applied(draw, x, y):
    large = np.random.default_rng(1).integers(0, 256, (700, 301), np.uint8)  # several windows
    for kind, picture in (("sgray_8", large), ("srgb_8", RGB)):
        document = pwg(picture[::y, ::x], kind, fields={456: x, 460: y})
        upright = side(1, **exact(picture), pixels=kind)
        plain, flipped = draw(document, upright, upright._replace(flip_x=x < 0, flip_y=y < 0))
        assert (plain == picture).all()
        assert (flipped == picture[::y, ::x]).all()


@pytest.mark.parametrize(("orientation", "quarters"), [(None, 1), (4, 1), (5, 3)])
def test_landscape_raster_is_turned(draw, orientation, quarters):
    document = pwg(np.rot90(RGB, -quarters))
    assert (draw(document, side(Page(0, 1, orientation), **SHEET)) == RGB).all()


def test_raster_too_large_to_turn_at_once(draw):
    picture = scene(300, 200)
    sheet = side(1, size=(5080, 7620), dpi=1200, margins=BORDERLESS)
    expected = np.asarray(Image.fromarray(np.rot90(picture)).resize((2400, 3600), Image.BILINEAR))
    assert difference(draw(pwg(picture), sheet), expected).max() <= 2


def test_forms_that_real_files_take(draw, inspect):
    assert (draw(gzip.compress(pwg(RGB)), side(1, **SHEET)) == RGB).all()
    assert inspect(pwg(RGB) + pwg(RGB)).pages == 2
    assert inspect(pwg(RGB, fields={452: 7})).pages == 1
    rest_is_white = pwg(GREY[:2, :4], "sgray_8")[:1800] + bytes([9, 1, 0, 128])
    assert (
        draw(rest_is_white, side(1, **exact(GREY[:2, :4]), pixels="sgray_8")).tolist()
        == [[0, 0, 255, 255]] * 2
    )


@pytest.mark.parametrize(
    ("document", "reason", "message"),
    [
        (pwg(RGB)[:-9], FORMAT_ERROR, "cut off"),
        (pwg(RGB)[:900], FORMAT_ERROR, "cut off"),
        (gzip.compress(pwg(RGB))[:-99], FORMAT_ERROR, "damaged"),
        (b"RaS2", FORMAT_ERROR, "no pages"),
        (b"UNIRAST\0\0\0\0\1", FORMAT_ERROR, "no pages"),
        (pwg(RGB, fields={372: 122, 392: 366}), FORMAT_ERROR, "passes the end"),
        (pwg(RGB, fields={392: 5}), FORMAT_ERROR, "contradicts"),
        (pwg(RGB, dpi=(0, 100)), FORMAT_ERROR, "no resolution"),
        (pwg(RGB, fields={376: 2**31}), UNPRINTABLE, "larger than"),
        (pwg(RGB, dpi=(100, 10**6)), UNPRINTABLE, "resolution"),
        (pwg(RGB, fields={400: 50}), UNPRINTABLE, "colour space"),
        (b"", FORMAT_ERROR, "empty"),
        (b"\0\1\2\3\4", UNSUPPORTED_FORMAT, "no known format"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_documents_are_refused_before_the_first_sheet(inspect, document, reason, message):
    with refused(reason, message):
        inspect(document)


def test_the_bytes_outrank_the_declared_format(inspect, source):
    assert inspect(source(pwg(RGB), format="application/pdf")).format == "image/pwg-raster"
    with refused(FORMAT_ERROR, "is not application/pdf"):
        inspect(source(b"Dear printer", format="application/pdf"))
