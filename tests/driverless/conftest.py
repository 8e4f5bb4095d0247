import io
import subprocess
from typing import NamedTuple

import numpy as np
import pytest

from firmware.output.raster import sheet_feeder
from tests.support.documents import STEP
from tests.support.tools import compile_c

TYPES = {(1, 3): "black_1", (8, 18): "sgray_8", (24, 19): "srgb_8"}


class Decoded(NamedTuple):
    pixels: np.ndarray
    type: str
    dpi: int
    duplex: int
    tumble: int
    position: int

    @property
    def number(self):
        """Which of the numbered pages it is."""
        height, width, _ = self.pixels.shape
        return round(int(self.pixels[height // 2, width // 2, 0]) / STEP)


@pytest.fixture(scope="session")
def decode(tmp_path_factory):
    """Reads a document's pages with libcups."""
    program = tmp_path_factory.mktemp("libcups") / "read_raster"
    compile_c(program, ["tests/driverless/read_raster.c"], ["-lcups"])

    def pages(data):
        done = subprocess.run([program], input=data, capture_output=True, check=True)
        output, found = io.BytesIO(done.stdout), []
        while line := output.readline():
            width, height, bits, space, *rest = map(int, line.split())
            rows = np.frombuffer(output.read((width * bits + 7) // 8 * height), np.uint8)
            rows = rows.reshape(height, -1)
            if bits == 1:
                rows = 255 - 255 * np.unpackbits(rows, axis=1)[:, :width]
            found.append(Decoded(rows.reshape(height, width, -1), TYPES[bits, space], *rest))
        return found

    return pages


@pytest.fixture(autouse=True)
def _quick_retries(monkeypatch):
    monkeypatch.setattr(sheet_feeder, "RETRY_AFTER", 0.01)
