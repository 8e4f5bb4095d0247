"""A Platen that prints through a PPD's driver to a stand-in on loopback."""

import json
from contextlib import asynccontextmanager
from functools import cache

import trio

from firmware.boards.loader import load_board
from firmware.models.errors import ModelError
from firmware.models.ppd_files import ppd_path
from firmware.ppd.filters import objection
from tests.hal.printers import Printer
from tests.hal.wires import TcpWire
from tests.support.rig import open_rig
from tests.support.tools import unavailable

A4, LETTER = "iso_a4_210x297mm", "na_letter_8.5x11in"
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


class Collector(Printer):
    def take(self, data):
        self.received += data


@asynccontextmanager
async def open_printer(folder, ppd, printer=None, options=(), **more):
    """Yields a rig, whose `wire` leads to the stand-in."""
    async with trio.open_nursery() as nursery:
        wire = await nursery.start(TcpWire(printer or Collector()).serve)
        chosen = board(folder, ppd, {**wire.options, **dict(options)}, **more)
        async with open_rig(folder, chosen) as rig:
            rig.wire = wire
            yield rig
        nursery.cancel_scope.cancel()


async def output_of(rig, document, **ticket):
    """Prints a job to its end, and returns what the printer received."""
    from tests.hal.wires import until

    rig.wire.printer.received = b""
    job = await rig.ended(await rig.guest.print(document, job=ticket))
    assert job.state.name == "COMPLETED", job.message
    await until(lambda: rig.wire.peer is None)
    rig.last_job = job
    return rig.wire.printer.received
