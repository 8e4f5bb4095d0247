"""A Platen that prints through a PPD's driver to a stand-in on loopback."""

import json
from contextlib import asynccontextmanager
from functools import cache

import numpy as np
import trio

from firmware.boards.loader import load_board
from firmware.models.errors import ModelError
from firmware.models.ppd_files import ppd_path
from firmware.output.raster.virtual_tray import read_pages
from firmware.ppd.filters import objection
from tests.hal.printers import Printer
from tests.hal.wires import TcpWire, until
from tests.render.documents import pdf
from tests.support.rig import open_rig
from tests.support.service import platen
from tests.support.tools import unavailable

A4, A5, A6 = "iso_a4_210x297mm", "iso_a5_148x210mm", "iso_a6_105x148mm"
PPDS = {
    "brlaser": "drv:///brlaser.drv/br2270dw.ppd",
    "hp-inkjet": "drv:///hpcups.drv/hp-deskjet_2130_series.ppd",
    "hp-duplex": "drv:///hpcups.drv/hp-deskjet_990c.ppd",
    "hp-pclm": "drv:///hpcups.drv/hp-laserjet_pro_mfp_m125a.ppd",
    "canon": "gutenprint.5.3://bjc-MG2500-series/expert",
    "epson-photo": "gutenprint.5.3://escp2-r300/expert",
    "escpr": "escpr:0/cups/model/epson-inkjet-printer-escpr/Epson-XP-430_Series-epson-escpr-en.ppd",
    "splix": "drv:///splix-samsung.drv/ml2160.ppd",
    "splix-color": "drv:///splix-samsung.drv/clp310.ppd",
    "zjs": "foo2zjs:0/ppd/foo2zjs/HP-LaserJet_1020.ppd",
    "zjs-duplex": "foo2zjs:0/ppd/foo2zjs/HP-LaserJet_Pro_P1606dn.ppd",
    "zjs-color": "foo2zjs:0/ppd/foo2zjs/HP-LaserJet_Pro_CP1025nw.ppd",
    "xqx": "foo2zjs:0/ppd/foo2zjs/HP-LaserJet_P1005.ppd",
    "qpdl": "foo2zjs:0/ppd/foo2zjs/Samsung-CLP-310.ppd",
    "ptouch": "ptouch:0/ppd/ptouch-driver/Brother-QL-570-ptouch-ql.ppd",
    "dymo": "dymo:0/cups/model/lw450.ppd",
    "c2esp": "drv:///c2esp.drv/Kodak_ESP_3.ppd",
    "postscript-options": "postscript-hp:0/ppd/hplip/HP/hp-laserjet_4250-ps.ppd",
    "postscript": "postscript-hp:0/ppd/hplip/HP/hp-laserjet_p2055_series-ps.ppd",
}


@cache
def ppd(name):
    """The file of one of PPDS."""
    try:
        path = ppd_path(PPDS[name])
    except ModelError as error:
        unavailable(str(error))
    return unavailable(objection(path)) if objection(path) else path


def board_file(folder, ppd, options=(), more="", driver="filter"):
    options = {"transport": "tcp", "host": "127.0.0.1", **dict(options)}
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in options.items())
    path = folder / "board.toml"
    path.write_text(
        f'[engine]\ndriver = "{driver}"\nppd = "{ppd}"\n{more}\n[engine.options]\n{lines}'
    )
    return path


def board(folder, *arguments, **more):
    return load_board(str(board_file(folder, *arguments, **more)))


def with_filter(folder, original, script):
    """A copy of a PPD whose filter is that shell script."""
    program, copy = folder / "filter", folder / "own.ppd"
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)
    lines = original.read_bytes().splitlines(keepends=True)
    kept = b"".join(line for line in lines if not line.startswith(b"*cupsFilter"))
    copy.write_bytes(kept + b'*cupsFilter: "application/vnd.cups-raster 0 %s"\n' % bytes(program))
    return copy


def letter(size=(297.64, 419.53), pages=1, color=True):
    """Pages that differ, each with small print and patches of cyan, magenta, yellow and red."""
    width, height = size
    inks = ["0 1 1", "1 0 1", "1 1 0", "1 0 0"] if color else []
    patches = "".join(
        f"{ink} rg {width * (0.2 + 0.15 * n)} {height * 0.3} {width * 0.1} {height * 0.1} re f "
        for n, ink in enumerate(inks)
    )
    contents = (
        f"{patches} 0 g {width * 0.15} {height * 0.75} {width * (0.1 + n / 30)} {height * 0.1} "
        f"re f BT /F 9 Tf {width * 0.15} {height * 0.6} Td (Page {n}: pay 1,234.56) Tj ET"
        for n in range(1, pages + 1)
    )
    return pdf(*contents, size=size)


def drawn(folder, document, **ticket):
    """The whole sides that Platen draws for the folder's board, in grey or RGB."""
    source, output = folder / "document", folder / "drawn.pwg"
    source.write_bytes(document)
    options = (f"-O{name.replace('_', '-')}={value}" for name, value in ticket.items())
    done = platen("render", source, "-o", output, "--board", folder / "board.toml", *options)
    assert done.returncode == 0, done.stderr
    return [np.asarray(page.image()) for page in read_pages(output)]


@asynccontextmanager
async def open_printer(folder, ppd, printer=None, options=(), **more):
    """Yields a rig, whose `wire` leads to the stand-in."""
    async with trio.open_nursery() as nursery:
        wire = await nursery.start(TcpWire(printer or Printer()).serve)
        chosen = board(folder, ppd, {**wire.options, **dict(options)}, **more)
        async with open_rig(folder, chosen) as rig:
            rig.wire = wire
            yield rig
        nursery.cancel_scope.cancel()


async def output_of(rig, document, **ticket):
    """Prints a job to its end, and returns what the printer received."""
    rig.wire.printer.received = b""
    job = await rig.ended(await rig.guest.print(document, job=ticket))
    assert job.state.name == "COMPLETED", job.message
    await until(lambda: rig.wire.peer is None)
    rig.last_job = job
    return rig.wire.printer.received
