"""What a picture's file says of its size on paper."""

import numpy as np
import pytest
from PIL import ExifTags, Image

from firmware.render.side import Page
from tests.render.documents import saved
from tests.render.oracles import output_of
from tests.render.printing import ink_box, side

BLACK = np.zeros((100, 200), np.uint8)


def exif(camera=False, orientation=1):
    tags = Image.Exif()
    tags.update({274: orientation, 282: 300, 283: 300, 296: 2, 271: "Maker"})
    if camera:
        tags.get_ifd(ExifTags.IFD.Exif)[ExifTags.Base.ExposureTime] = 0.01
    return tags


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF"])
@pytest.mark.parametrize(("orientation", "size"), [(1, (100, 200)), (6, (200, 100))])
def test_pixels_that_are_not_square(draw, format, orientation, size):
    tags = Image.Exif()
    tags[274] = orientation
    document = saved(BLACK, format, dpi=(200, 50), exif=tags)
    left, top, right, bottom = ink_box(draw(document, side(Page(0, 1, 3, "none"))))
    assert (right - left, bottom - top) == size


@pytest.mark.parametrize("format", ["JPEG", "PNG"])
def test_a_resolution_without_a_unit_gives_only_a_shape(inspect, format):
    options = ["-units", "undefined", "-density", "200x100", f"{format}:-"]
    (hint,) = inspect(output_of("convert", "-", *options, data=saved(BLACK, "PPM"))).hints
    assert (hint.width, hint.stated) == (hint.length, False)


@pytest.mark.parametrize(
    ("format", "options", "ppi"),
    [
        ("PNG", {"dpi": (203, 203)}, 203),
        ("JPEG", {"dpi": (300, 300)}, 300),
        ("JPEG", {"exif": exif()}, 300),
        ("WEBP", {"exif": exif()}, 300),
        ("JPEG", {"exif": exif(camera=True), "dpi": (600, 600)}, 600),
        ("JPEG", {"exif": exif(camera=True), "dpi": (300, 300)}, None),
        ("JPEG", {"exif": exif(camera=True)}, None),
        ("JPEG", {"dpi": (72, 72)}, 72),
        ("PNG", {"dpi": (96, 96)}, 96),
        ("TIFF", {"dpi": (72, 72)}, 72),
        *((format, {}, None) for format in ("JPEG", "PNG", "TIFF", "WEBP")),
    ],
)
def test_only_a_resolution_that_someone_chose_is_stated(inspect, format, options, ppi):
    (hint,) = inspect(saved(BLACK, format, **options)).hints
    assert hint.stated == bool(ppi)
    assert not ppi or hint.width == round(200 * 2540 / ppi)


@pytest.mark.parametrize(("format", "ppi"), [("JPEG", 72), ("PNG", 96), ("TIFF", 72)])
def test_a_screen_s_resolution_does_not_size_a_larger_picture(inspect, format, ppi):
    (hint,) = inspect(saved(np.zeros((480, 640), np.uint8), format, dpi=(ppi, ppi))).hints
    assert not hint.stated
