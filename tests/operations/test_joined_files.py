"""Files joined end to end, as cupsd sends the files and banners of one job."""

import numpy as np
import pytest

from tests.render.documents import pwg
from tests.support.documents import STEP, numbered_pdf


def raster(number):
    return pwg(np.full((1169, 827), number * STEP, np.uint8), "sgray_8")


@pytest.mark.parametrize("joined", [numbered_pdf(1) + numbered_pdf(1, 2), raster(1) + raster(2)])
async def test_each_file_starts_a_sheet_unless_they_are_one_document(rig, joined):
    duplex = {"sides": "two-sided-long-edge"}
    assert await rig.printed(await rig.guest.print(joined, duplex)) == [1, None, 2, None]
    as_one = {**duplex, "multiple-document-handling": "single-document"}
    assert await rig.printed(await rig.guest.print(joined, as_one)) == [1, 2]
