import numpy as np
import pytest
from PIL import Image

from firmware.render.side import FORMAT_ERROR
from tests.render.documents import saved
from tests.render.oracles import magick, output_of
from tests.render.printing import difference, refused, side
from tests.render.test_photo import ALPHA, PROFILES, RGB, whole


@pytest.mark.parametrize("options", ["-noalpha", "-noalpha -lossless", "-q 90", "-lossless"])
def test_kinds_of_webp(draw, inspect, options):
    """At its own size, and at a quarter, where it is shrunk while it is decoded."""
    document = output_of("cwebp", *options.split(), "-o", "-", "--", "-", data=ALPHA)
    decoded = output_of("dwebp", "-o", "-", "--", "-", data=document)
    expected = magick(decoded, "-background", "white", "-alpha", "remove")
    own, small = draw(document, whole(RGB), whole(RGB)._replace(dpi=25))
    assert difference(own, expected).max() <= 1
    assert difference(small, np.asarray(Image.fromarray(expected).reduce(4))).mean() < 3
    assert inspect(document)[:2] == ("image/webp", 1)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_and_profile_are_as_in_a_png(draw, orientation):
    exif, profile = Image.Exif(), (PROFILES / "a98.icc").read_bytes()
    exif[0x0112] = orientation
    sheet = whole(RGB if orientation < 5 else RGB.transpose(1, 0, 2))
    webp, png = (
        draw(saved(RGB, kind, exif=exif, icc_profile=profile, lossless=True), sheet)
        for kind in ("WEBP", "PNG")
    )
    assert (webp == png).all()


def test_an_animation_prints_its_first_frame(draw, inspect):
    rest = [Image.fromarray(255 - RGB)]
    document = saved(RGB, "WEBP", save_all=True, append_images=rest, lossless=True)
    assert inspect(document).pages == 1
    assert (draw(document, whole(RGB)) == RGB).all()


@pytest.mark.parametrize("kept", [20, -2])
def test_a_cut_off_file_is_refused_before_the_first_sheet(inspect, kept):
    with refused(FORMAT_ERROR, "cut off"):
        inspect(saved(RGB, "WEBP")[:kept])


def test_damaged_pixels_are_an_error(draw):
    document = saved(RGB, "WEBP", lossless=True)
    with refused(FORMAT_ERROR, "cannot be decoded"):
        draw(document[:30] + b"\xff" * (len(document) - 30), side(1))
