"""Other people's documents, sent over IPP to both boards at their real resolution.

tests/render/test_shared_documents.py compares every page closely. This checks that what lies in
the tray is the same picture, wherever on the sheet it was placed.
"""

import io
import subprocess

import numpy as np
import pytest
from PIL import Image, ImageFilter

from firmware.boards.loader import load_board
from tests.support.rig import open_rig
from tests.support.tools import shared_files, tool

TOLERANCE = 10  # mean difference out of 255, in grey, over a 40 by 40 grid
ON_OWN_PAPER = {
    "4x6-portrait-vector-color.pdf": "na_index-4x6_4x6in",
    "onepage-letter.pdf": "na_letter_8.5x11in",
}


def inked(picture):
    """The part that is not white, upright or turned to portrait, as a coarse grid."""
    picture = picture.convert("L")
    marks = picture.filter(ImageFilter.BoxBlur(1)).point(lambda level: 255 * (level < 235))
    return picture.crop(marks.getbbox()).resize((40, 40), Image.Resampling.BOX)


def first_page(path):
    if path.suffix == ".pdf":
        command = [tool("pdftoppm"), "-upw", "test", "-r", "150", "-singlefile", path]
    else:
        command = [tool("convert"), path, "-auto-orient", "-resize", "1200x1200", "ppm:-"]
    return Image.open(io.BytesIO(subprocess.check_output(command)))


@pytest.mark.parametrize("board", ["virtual", "virtual-mono"])
@pytest.mark.parametrize("path", shared_files("documents"))
async def test_it_prints(tmp_path, board, path):
    data = path.read_bytes()
    packed = {"compression": "gzip"} if data.startswith(b"\x1f\x8b") else {}
    async with open_rig(tmp_path, load_board(board)) as rig:
        job_id = await rig.guest.print(data, document_password=b"test", **packed)
        assert len(await rig.printed(job_id)) == rig.printer.queue.get(job_id).documents[0].pages
        side = rig.sides(job_id)[0]
    assert (side.dpi, side.media) == (600, ON_OWN_PAPER.get(path.name, "iso_a4_210x297mm"))
    assert (side.pixels == "black_1") == (board == "virtual-mono")
    if path.suffix != ".pwg":
        printed, expected = inked(side.image(side.size_at(150))), inked(first_page(path))
        turns = [np.rot90(np.asarray(expected, float), turn) for turn in (0, 1)]
        assert min(np.abs(np.asarray(printed) - each).mean() for each in turns) <= TOLERANCE
