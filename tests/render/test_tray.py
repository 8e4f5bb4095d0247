import io

import numpy as np
import pytest

from firmware.output.raster import virtual_tray
from native.raster.pipeline import StreamError
from tests.render.documents import grey, pwg, scene
from tests.render.oracles import decoded, magick, output_of, poppler
from tests.render.printing import difference

RGB = scene(150, 200)
DOTS = grey(RGB) < 128
EXPECTED = [RGB, np.dstack([grey(RGB)] * 3), np.dstack([np.uint8(~DOTS) * 255] * 3)]


@pytest.fixture
def pages(tmp_path):
    (tmp_path / "0002.pwg").write_bytes(pwg(RGB))
    (tmp_path / "9999.pwg").write_bytes(pwg(grey(RGB), "sgray_8"))
    (tmp_path / "10000.pwg").write_bytes(pwg(DOTS, "black_1"))
    (tmp_path / "partial.pwg").write_bytes(b"RaS")
    return virtual_tray.job_pages(tmp_path)


def test_pngs(pages, tmp_path):
    paths = virtual_tray.write_pngs(pages, tmp_path / "out")
    assert [path.name for path in paths] == ["0001.png", "0002.png", "0003.png"]
    for path, expected in zip(paths, EXPECTED, strict=True):
        assert (magick(path.read_bytes()) == expected).all()


def test_pdf(pages):
    file = io.BytesIO()
    virtual_tray.write_pdf(pages, file)
    assert b"108 x 144 pts" in output_of("pdfinfo", "-", data=file.getvalue())
    for number, expected in enumerate(EXPECTED, 1):
        assert difference(poppler(file.getvalue(), page=number), expected, cell=10).mean() < 2


def test_thumbnail(pages):
    small = decoded(virtual_tray.thumbnail(pages[0], longest=40))
    assert small.shape == (40, 30, 3)
    assert tuple(small[2, 2]) == (200, 20, 20)


def test_a_cut_off_page_is_an_error(tmp_path):
    (tmp_path / "0001.pwg").write_bytes(pwg(RGB)[:-5])
    with pytest.raises(StreamError, match="cut off"):
        virtual_tray.job_pages(tmp_path)
