"""Every page of the PWG's and OpenPrinting's test documents, beside poppler and ImageMagick."""

import gzip
import re

import numpy as np
import pytest
from PIL import ImageCms

from firmware.render.side import Page
from tests.render.documents import grey
from tests.render.oracles import magick, output_of, poppler
from tests.render.printing import BORDERLESS, difference, exact, side
from tests.support.tools import shared_files

DPI = 200
CELL = 40  # 5 mm
# Out of 255, over all cells: the mean difference, and that of the worst but for a hundredth.
MEAN, NEARLY_ALL = 4, 20


def unpacked_dots(data):
    width, height = (int.from_bytes(data[at : at + 4]) for at in (376, 380))
    at, lines = 1800, []
    while len(lines) < height:
        repeat, line, at = data[at] + 1, b"", at + 1
        while len(line) < (width + 7) // 8:
            code = data[at]
            size = 1 if code < 128 else 257 - code
            line += data[at + 1 : at + 1 + size] * (code + 1 if code < 128 else 1)
            at += 1 + size
        lines += [list(line)] * repeat
    return np.dstack([255 - 255 * np.unpackbits(np.uint8(lines), axis=1)[:, :width]] * 3)


def reference_pages(path, tmp_path):
    data = path.read_bytes()
    if path.suffix == ".pdf":
        count = int(re.search(rb"Pages: +(\d+)", output_of("pdfinfo", "-upw", "test", path))[1])
        return DPI, [poppler(data, "-upw", "test", dpi=DPI, page=n + 1) for n in range(count)]
    if path.suffix == ".pwg":
        return 300, [unpacked_dots(gzip.decompress(data))]
    srgb = tmp_path / "srgb.icc"
    srgb.write_bytes(ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes())
    return DPI, [magick(data, "-auto-orient", "-profile", srgb, "-resize", "1200x1200")]


@pytest.mark.parametrize("path", shared_files("documents"))
def test_matches_an_independent_rendering(draw, inspect, source, tmp_path, path):
    document = source(path, password=b"test")
    dpi, references = reference_pages(path, tmp_path)
    assert inspect(document).pages == len(references)
    for number, expected in enumerate(references, 1):
        sheet = side(Page(0, number, 3), **exact(expected, dpi), margins=BORDERLESS)
        colour, dots = draw(document, sheet, sheet._replace(pixels="black_1"))
        for errors in (difference(colour, expected, CELL), difference(dots, grey(expected), CELL)):
            assert errors.mean() <= MEAN
            assert np.percentile(errors, 99) <= NEARLY_ALL
