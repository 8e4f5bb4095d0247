import struct
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageCms

from firmware.render.side import FORMAT_ERROR, UNPRINTABLE, Page
from tests.render.documents import grey, saved, scene
from tests.render.oracles import magick, output_of
from tests.render.printing import BORDERLESS, difference, exact, ink_box, refused, side

RGB = scene()
ALPHA = saved(np.dstack([RGB, grey(RGB)[::-1]]), "PNG")
PROFILES = Path("/usr/share/color/icc/ghostscript")


def whole(picture, **fields):
    return side(Page(0, 1, 3), **exact(picture), margins=BORDERLESS, **fields)


@pytest.mark.parametrize("format", ["JPEG", "PNG"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation(draw, format, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    document = saved(RGB, format, exif=exif)
    expected = magick(saved(RGB, "JPEG", exif=exif), "-auto-orient")
    upright, flipped = draw(document, whole(expected), whole(expected, flip_y=True))
    assert difference(upright, expected, cell=8).mean() < 2
    assert (flipped == upright[::-1]).all()


def test_damaged_exif_and_profile_cost_nothing_else(draw):
    document = saved(RGB, "JPEG", exif=b"Exif\0\0MM\0*\xff\xff", icc_profile=b"no profile")
    assert difference(draw(document, whole(RGB)), magick(saved(RGB, "JPEG"))).max() <= 1


PNG_KINDS = {
    "rgba": "PNG32:-",
    "rgba 16": "PNG64:-",
    "rgb 16": "-alpha off PNG48:-",
    "palette with a clear colour": "PNG8:-",
    "palette 4": "-alpha off -colors 12 PNG:-",
    "grey with alpha": "-colorspace gray -define png:color-type=4 PNG:-",
    "grey 16": "-alpha off -colorspace gray -define png:bit-depth=16 PNG:-",
    "grey 2": "-alpha off -colorspace gray -depth 2 PNG:-",
    "grey 1": "-alpha off -monochrome PNG:-",
    "interlaced": "-interlace PNG PNG32:-",
}


@pytest.mark.parametrize("kind", PNG_KINDS)
def test_png_on_white_paper(draw, kind):
    """At its own size, and at a quarter, where it is shrunk while it is decoded."""
    document = output_of("convert", "-", *PNG_KINDS[kind].split(), data=ALPHA)
    expected = magick(document, "-background", "white", "-alpha", "remove")
    own, small = draw(document, whole(RGB), whole(RGB)._replace(dpi=25))
    assert difference(own, expected).max() <= 1
    assert difference(small, np.asarray(Image.fromarray(expected).reduce(4))).mean() < 2


def test_a_png_of_many_strips_and_every_filter(draw):
    picture = scene(800, 1200)
    for method in range(1, 5):
        document = output_of(
            "convert", "-", "-quality", 10 + method, "PNG24:-", data=saved(picture, "PPM")
        )
        small = draw(document, whole(picture)._replace(dpi=50))
        assert (small == np.asarray(Image.fromarray(picture).reduce(2))).all()


@pytest.mark.parametrize("options", ["-interlace JPEG", "-colorspace gray", "-colorspace cmyk"])
def test_kinds_of_jpeg(draw, inspect, options):
    document = output_of("convert", "-", *options.split(), "JPEG:-", data=saved(RGB, "PPM"))
    expected = magick(document, "-colorspace", "sRGB")
    colour, monochrome = draw(document, whole(RGB), whole(RGB, pixels="sgray_8"))
    assert difference(colour, expected).mean() < 1
    assert difference(monochrome, grey(expected)).mean() < 1
    assert inspect(document).color == ("gray" not in options)


@pytest.mark.parametrize(("mode", "profile"), [("RGB", "a98.icc"), ("CMYK", "default_cmyk.icc")])
def test_embedded_profiles(draw, tmp_path, mode, profile):
    srgb = tmp_path / "srgb.icc"
    srgb.write_bytes(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    image = Image.fromarray(RGB).convert(mode)
    document = saved(image, "JPEG", icc_profile=(PROFILES / profile).read_bytes())
    printed, absolute = draw(document, whole(RGB), whole(RGB, intent="absolute"))
    expected = magick(document, "-black-point-compensation", "-profile", srgb)
    assert difference(printed, expected).mean() < 1.5
    assert difference(printed, RGB).mean() > 4
    if mode == "CMYK":
        assert difference(printed, absolute).mean() > 4


def test_a_profile_is_not_known_by_its_name(draw):
    wide = (PROFILES / "a98.icc").read_bytes()
    name = ImageCms.ImageCmsProfile(str(PROFILES / "a98.icc")).profile.profile_description.encode()
    renamed = wide.replace(name, b"sRGB".ljust(len(name)))
    assert renamed != wide
    printed = [draw(saved(RGB, "PNG", icc_profile=each), whole(RGB)) for each in (wide, renamed)]
    assert (printed[0] == printed[1]).all()


def test_unscaled_photos_go_by_their_resolution(draw):
    document = saved(np.zeros((600, 300), np.uint8), "JPEG", dpi=(300, 300))
    left, top, right, bottom = ink_box(draw(document, side(Page(0, 1, scaling="none"))))
    assert (right - left, bottom - top) == (100, 200)


@pytest.mark.parametrize("size", [(1, 1), (1, 5000), (5000, 1)])
@pytest.mark.parametrize("scaling", ["fit", "fill"])
def test_extreme_shapes(draw, size, scaling):
    assert draw(saved(Image.new("L", size), "PNG"), side(Page(0, 1, scaling=scaling))).min() == 0


@pytest.mark.parametrize("format", ["JPEG", "PNG"])
@pytest.mark.parametrize("kept", [0.01, 0.7])
def test_cut_off_photos_are_refused_before_the_first_sheet(inspect, format, kept):
    document = saved(RGB, format)
    with refused(FORMAT_ERROR, format):
        inspect(document[: int(len(document) * kept)])


def test_an_absurd_size_is_refused(inspect):
    document = saved(RGB, "JPEG").replace(struct.pack(">2H", 160, 120), b"\xff\0\xff\0", 1)
    with refused(UNPRINTABLE, "too large"):
        inspect(document)
