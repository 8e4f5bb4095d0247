"""A job over IPP to a PostScript printer that has a PPD."""

import re
import socket

import numpy as np

from firmware.ipp.codes import Op
from tests.filters.support import A5, drawn, letter, open_printer, output_of, ppd
from tests.hal import test_postscript as ghostscript
from tests.hal.wires import until
from tests.render.documents import saved

POSTSCRIPT = {"options": {"language": "postscript", "confirm": False}, "driver": "stream"}
A5_POINTS = (419.53, 595.28)


async def test_ghostscript_draws_it_and_the_ppd_s_commands_choose_tray_and_duplex(tmp_path):
    document = letter(A5_POINTS, pages=3)
    paper = {"media-size-name": A5, "media-source": "tray-2", "media-type": "stationery-bond"}
    async with open_printer(tmp_path, ppd("postscript"), **POSTSCRIPT) as rig:
        data = await output_of(rig, document, media_col=paper, sides="two-sided-long-edge")
    features = re.findall(rb"%%BeginFeature: \*(.*)", data)
    assert {b"InputSlot Tray2", b"Duplex DuplexNoTumble", b"MediaType Bond"} <= set(features)
    assert len(features) == len(set(features)), "the page device is set once"
    assert data.startswith(b"\x1b%-12345X@PJL"), "as the PPD has JCLBegin"
    assert [page for page, _ in ghostscript.watched(data)] == ["[420 595] true false false"] * 4
    pages = ghostscript.drawn(data, tmp_path, "black_1")
    sides = drawn(tmp_path, document, media=A5, sides="two-sided-long-edge")
    for page, side in zip(pages, sides, strict=True):
        assert np.array_equal(page[:4900, :3400], side[:4900, :3400] == 0)


async def test_the_printer_chooses_the_tray_unless_the_job_does(tmp_path):
    async with open_printer(tmp_path, ppd("postscript"), **POSTSCRIPT) as rig:
        data = await output_of(rig, letter(), media="custom_own_100x200mm")
    assert b"*InputSlot Tray" not in data
    ((page, _),) = ghostscript.watched(data)
    assert re.match(r"\[283\.4\d* 566\.9\d*\] false", page)


async def test_a_job_is_canceled_while_a_large_sheet_waits_for_the_printer(tmp_path):
    noise = np.random.default_rng(0).integers(0, 256, (900, 640), dtype=np.uint8)
    ticket = {"media": "na_legal_8.5x14in", "print_quality": 5}
    async with open_printer(tmp_path, ppd("postscript"), **POSTSCRIPT) as rig:
        await until(lambda: rig.wire.connections and not rig.wire.peer)
        rig.wire.reading = False
        job_id = await rig.guest.print(saved(noise, "PNG"), job=ticket)
        await until(lambda: rig.wire.peer and len(peeked(rig.wire.peer)) > 10_000)
        await rig.guest.ok(Op.CANCEL_JOB, job_id=job_id)
        following = await rig.guest.print(letter(), job={"media": A5})
        await rig.until(following, lambda job: job.started)
        rig.wire.reading = True
        assert (await rig.ended(following)).state.name == "COMPLETED"


def peeked(peer):
    try:
        return peer.recv(1 << 16, socket.MSG_PEEK | socket.MSG_DONTWAIT)
    except BlockingIOError:
        return b""
