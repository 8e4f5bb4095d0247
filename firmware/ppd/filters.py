"""Says which program prints for a PPD, or why Platen cannot run one."""

import enum
import os
import re
from pathlib import Path
from typing import NamedTuple

from firmware.ppd import foomatic
from firmware.ppd.file import Ppd, PpdError, read_ppd

FILTER_FOLDER = "/usr/lib/cups/filter"
_RASTER = "application/vnd.cups-raster"
_PACKAGES = {
    "rastertobrlaser": "brlaser",
    "hpcups": "hpcups",
    "rastertogutenprint": "gutenprint",
    "epson-escpr": "escpr",
    "rastertoqpdl": "splix",
    "foo2": "foo2zjs",
    "rastertoptch": "ptouch",
    "raster2dymo": "dymo",
    "c2esp": "c2esp",
}


class Calling(enum.Enum):
    """How a driver's program is given its settings and pixels."""

    CUPS = enum.auto()  # a CUPS filter's arguments, and CUPS Raster
    PTOUCH = enum.auto()  # one argument of settings, and CUPS Raster
    FOO2 = enum.auto()  # the arguments that its wrapper script works out, and bare pixels


class DriverProgram(NamedTuple):
    """A driver's program."""

    path: str
    calling: Calling = Calling.CUPS

    @property
    def name(self) -> str:
        return os.path.basename(self.path)


def _programs(ppd: Ppd) -> dict[str, str]:
    """The PPD's filters, by the type that each reads."""
    lines = [line.split(None, 3) for line in ppd.values("cupsFilter2")]
    lines = lines or [line.split(None, 2) for line in ppd.values("cupsFilter")]
    return {line[0]: line[-1].strip() for line in lines if len(line) > 2}


def filter_of(ppd: Ppd) -> DriverProgram | None:
    """Returns the raster filter, or None for a PostScript printer. Raises PpdError."""
    programs, command = _programs(ppd), foomatic.command_line(ppd)
    if "proprietary plugin" in ppd.value("NickName"):
        raise PpdError("its driver needs HP's proprietary plug-in")
    if "pstoqpdl" in programs.values():  # which only adds colour tables that Debian does not ship
        found = DriverProgram(f"{FILTER_FOLDER}/rastertoqpdl")
    elif _RASTER in programs:
        found = DriverProgram(os.path.join(FILTER_FOLDER, programs[_RASTER]))
    elif "| rastertoptch " in command:
        found = DriverProgram(f"{FILTER_FOLDER}/rastertoptch", Calling.PTOUCH)
    elif wrapper := re.match(r"foo2\w+-wrapper ", command):
        found = DriverProgram(f"/usr/bin/{wrapper[0].strip()}", Calling.FOO2)
    elif _is_postscript(ppd, programs, command):
        return None
    else:
        raise PpdError("its driver reads no raster, and needs Ghostscript or a PDF")
    if not (os.path.isfile(found.path) and os.access(found.path, os.X_OK)):
        packages = [name for start, name in _PACKAGES.items() if found.name.startswith(start)]
        advice = f": install Debian's printer-driver-{packages[0]}" if packages else ""
        raise PpdError(f"its filter {found.path} is not installed{advice}")
    return found


def _is_postscript(ppd: Ppd, programs: dict[str, str], command: str) -> bool:
    if re.search(r"\bPostscript\S*$", ppd.value("FoomaticIDs")):
        return True
    converts = re.search(r"\bgs\b|-sDEVICE", command)
    return not converts and (not programs or "application/vnd.cups-postscript" in programs)


def objection(path: Path) -> str:
    """Returns why a PPD cannot be used, as a raster driver's or a PostScript printer's; or ""."""
    try:
        filter_of(read_ppd(path))
    except PpdError as error:
        return str(error)
    return ""
