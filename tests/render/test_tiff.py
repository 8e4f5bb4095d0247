import struct

import numpy as np
import pytest
from PIL import Image

from firmware.render.side import FORMAT_ERROR, UNPRINTABLE, UNSUPPORTED_FORMAT, Page
from tests.render.documents import grey, saved, scene
from tests.render.oracles import magick, output_of
from tests.render.printing import difference, ink_box, refused, side
from tests.render.test_photo import ALPHA, PROFILES, RGB, whole
from tests.support.documents import numbered_pdf

ON_WHITE = ["-colorspace", "sRGB", "-background", "white", "-alpha", "remove"]
KINDS = {
    "uncompressed": "-alpha off -compress none",
    "lzw": "-alpha off -compress lzw -define tiff:rows-per-strip=7",
    "deflate 16": "-alpha off -compress zip -depth 16",
    "big-endian 16": "-alpha off -compress lzw -depth 16 -define tiff:endian=msb",
    "packbits": "-alpha off -compress rle",
    "jpeg": "-alpha off -compress jpeg",
    "group 3": "-alpha off -monochrome -compress fax",
    "group 4": "-alpha off -monochrome -compress group4",
    "group 4, low bit first": "-alpha off -monochrome -compress group4 -define tiff:fill-order=lsb",
    "grey 4": "-alpha off -colorspace gray -depth 4",
    "grey 16": "-alpha off -colorspace gray -depth 16",
    "grey with alpha 16": "-colorspace gray -depth 16 -compress zip",
    "palette 4": "-alpha off -colors 12 -type palette",
    "palette 8": "-alpha off -colors 200 -type palette",
    "alpha": "-define tiff:alpha=unassociated",
    "premultiplied alpha": "-define tiff:alpha=associated",
    "cmyk": "-alpha off -colorspace cmyk",
    "cmyk with alpha": "-channel A -threshold 50% +channel -colorspace cmyk -compress lzw",
    "planes": "-interlace plane -compress lzw",
    "tiles": "-alpha off -define tiff:tile-geometry=48x32 -compress lzw",
    "tiles of one bit": "-alpha off -monochrome -depth 1 -define tiff:tile-geometry=48x32",
    "floats": "-alpha off -depth 32 -define quantum:format=floating-point -compress zip",
}


@pytest.fixture
def made(tmp_path):
    """Runs a program that wants files, from the document to its last argument."""

    def made(program, *options, document=ALPHA, prefix=""):
        (tmp_path / "in").write_bytes(document)
        words = [tmp_path / "in", *options] if program == "convert" else [*options, tmp_path / "in"]
        output_of(program, *words, f"{prefix}{tmp_path}/out.tif")
        return (tmp_path / "out.tif").read_bytes()

    return made


def pages(*pictures, **options):
    first, *rest = map(Image.fromarray, pictures)
    return saved(first, "TIFF", save_all=True, append_images=rest, **options)


def with_tag(document, page, tag, value):
    """For a little-endian file, and a tag whose value lies in its entry."""
    changed, at = bytearray(document), struct.unpack_from("<I", document, 4)[0]
    for _ in range(page - 1):
        (at,) = struct.unpack_from("<I", document, at + 2 + 12 * document[at])
    entries = range(at + 2, at + 2 + 12 * document[at], 12)
    (entry,) = (each for each in entries if struct.unpack_from("<H", document, each)[0] == tag)
    struct.pack_into("<I", changed, entry + 8, value)
    return bytes(changed)


@pytest.mark.parametrize("kind", KINDS)
def test_kinds_of_tiff(draw, made, kind):
    """At its own size, and at a quarter, where it is shrunk while it is decoded."""
    document = made("convert", *KINDS[kind].split())
    expected = magick(document, *ON_WHITE)
    own, small = draw(document, whole(RGB), whole(RGB)._replace(dpi=25))
    assert difference(own, expected).max() <= 2
    assert difference(small, np.asarray(Image.fromarray(expected).reduce(4))).mean() < 1


@pytest.mark.parametrize(
    "options", ["-8", "-8 -B -c lzw:2", "-c jpeg -r 16", "-c jpeg -t -w 32 -l 32", "-p separate -t"]
)
def test_layouts_that_libtiff_writes(draw, made, options):
    document = made("tiffcp", *options.split(), document=saved(RGB, "TIFF"))
    assert difference(draw(document, whole(RGB)), RGB).mean() < (6 if "jpeg" in options else 0.01)


@pytest.mark.parametrize("space", ["YCbCr", "LAB"])
@pytest.mark.parametrize("options", [{}, {"compression": "tiff_lzw", "strip_size": 5000}])
def test_colour_spaces_that_need_converting(draw, space, options):
    printed = draw(saved(Image.fromarray(RGB).convert(space), "TIFF", **options), whole(RGB))
    assert difference(printed, RGB).mean() < 2
    assert printed[(RGB == 255).all(axis=2)].min() >= 254


def test_bands_leave_no_seams(draw):
    picture = scene(1203, 900)
    document = saved(picture, "TIFF", compression="tiff_lzw")
    third = np.asarray(Image.fromarray(picture).reduce(3))
    assert (draw(document, whole(third)) == third).all()


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation(draw, orientation):
    document = saved(RGB, "TIFF", tiffinfo={274: orientation})
    expected = magick(document, "-auto-orient")
    assert (draw(document, whole(expected)) == expected).all()


def test_an_embedded_profile(draw):
    profile = (PROFILES / "a98.icc").read_bytes()
    tiff, png = (
        draw(saved(RGB, kind, icc_profile=profile), whole(RGB)) for kind in ("TIFF", "PNG")
    )
    assert (tiff == png).all()
    assert difference(tiff, RGB).mean() > 4


@pytest.mark.parametrize("device", ["tiffg3", "tiffg32d", "tiffg4"])
def test_a_fax_keeps_its_shape_and_all_its_pages(draw, inspect, made, tmp_path, device):
    options = ["-q", f"-sDEVICE={device}", "-r204x98", "-o", tmp_path / "fax", "-"]
    output_of("gs", *options, data=numbered_pdf(3, first=40))
    document = (tmp_path / "fax").read_bytes()
    contents = inspect(document)
    assert (contents.format, contents.pages, contents.color) == ("image/tiff", 3, False)
    assert abs(contents.hints[2].length - 29700) < 30
    left, top, right, bottom = ink_box(draw(document, side(Page(0, 3, scaling="none")))[:200])
    assert abs(right - left - 83) <= 2
    assert abs(bottom - top - 83) <= 2


def test_a_scan_prints_dot_for_dot(draw, tmp_path):
    output_of(
        "gs", "-q", "-sDEVICE=tiff24nc", "-r100", "-o", tmp_path / "scan", "-", data=numbered_pdf()
    )
    printed = draw(tmp_path / "scan", side(1))
    assert difference(printed, magick((tmp_path / "scan").read_bytes())).max() == 0


def test_pages_differ_in_size_and_thumbnails_are_not_pages(draw, inspect):
    pictures = [np.full((100 * n, 50 * n), 40 * n, np.uint8) for n in (1, 2, 3, 4)]
    document = pages(*pictures, dpi=(100, 100), tiffinfo={254: 2})
    document = with_tag(with_tag(document, 1, 254, 1), 3, 254, 3)
    contents = inspect(document)
    assert [hint[:2] for hint in contents.hints] == [(2540, 5080), (5080, 10160)]
    for printed, picture in zip(draw(document, side(1), side(2)), pictures[1::2], strict=True):
        left, top, right, bottom = ink_box(printed)
        assert (grey(printed)[top:bottom, left:right] == picture).all()


def test_one_page_in_colour_counts(inspect):
    assert not inspect(pages(grey(RGB), grey(RGB))).color
    assert inspect(pages(grey(RGB), RGB)).color


@pytest.mark.parametrize("writer", ["directory first", "directory last"])
def test_a_cut_off_file_never_prints_short(inspect, made, writer):
    document = pages(*[RGB[:30, :40]] * 3).rstrip(b"\0")
    if writer == "directory last":
        document = made("tiffcp", "-c", "lzw", document=document + bytes(16))[:-6]
    for size in range(16, len(document), len(document) // 23):
        with refused(FORMAT_ERROR, "the TIFF is damaged"):
            inspect(document[:size])


@pytest.mark.parametrize("compression", ["group4", "tiff_lzw", "tiff_adobe_deflate"])
def test_pixels_that_end_early_are_an_error(draw, compression):
    document = saved(Image.fromarray(RGB).convert("1"), "TIFF", compression=compression)
    with refused(FORMAT_ERROR, "cannot be decoded"):
        draw(with_tag(document, 1, 279, 600), side(1))


@pytest.mark.parametrize(
    ("tag", "value", "words"),
    [
        (259, 34712, "JPEG 2000"),
        (262, 32803, "colour space"),
        (258, 12, "12-bit"),
        (256, 70000, "too large"),
    ],
)
def test_what_cannot_be_decoded_is_named_before_the_first_sheet(inspect, tag, value, words):
    with refused(UNPRINTABLE, words):
        inspect(with_tag(pages(grey(RGB), grey(RGB)), 2, tag, value))


def test_a_raw_photo_does_not_print_as_its_thumbnail(inspect):
    with refused(UNSUPPORTED_FORMAT, "raw"):
        inspect(saved(RGB, "TIFF", tiffinfo={254: 1, 330: 8}))


def test_a_chain_of_directories_may_close_on_itself(inspect):
    document = bytearray(saved(RGB, "TIFF"))
    struct.pack_into("<I", document, 10 + 12 * document[8], 8)
    assert inspect(bytes(document)).pages == 1
