"""The families of drivers that Platen knows, and where their packages put their PPDs."""

from fnmatch import fnmatch
from typing import NamedTuple

DRV_FOLDER = "usr/share/cups/drv"
PROGRAM_FOLDER = "usr/lib/cups/driver"
FILTER_FOLDER = "usr/lib/cups/filter"
# CUPS's prefixes for PPDs that are plain files, and their folders.
PPD_FOLDERS = (
    ("lsb/usr/", "usr/share/ppd"),
    ("lsb/local/", "usr/local/share/ppd"),
    ("lsb/opt/", "opt/share/ppd"),
    ("", "usr/share/cups/model"),
    ("", "usr/share/ppd"),
)


class DriverFamily(NamedTuple):
    """One Debian package's PPDs. `files` is a pattern for what holds or generates them."""

    name: str
    package: str
    files: str


FAMILIES = (
    DriverFamily("brlaser", "printer-driver-brlaser", f"{DRV_FOLDER}/brlaser.drv"),
    DriverFamily("hpcups", "printer-driver-hpcups", f"{DRV_FOLDER}/hpcups.drv"),
    DriverFamily("escpr", "printer-driver-escpr", f"{PROGRAM_FOLDER}/escpr"),
    DriverFamily("splix", "printer-driver-splix", f"{DRV_FOLDER}/splix*.drv"),
    DriverFamily("foo2zjs", "printer-driver-foo2zjs", f"{PROGRAM_FOLDER}/foo2zjs"),
    DriverFamily("ptouch", "printer-driver-ptouch", f"{PROGRAM_FOLDER}/ptouch"),
    DriverFamily("dymo", "printer-driver-dymo", f"{PROGRAM_FOLDER}/dymo"),
    DriverFamily("c2esp", "printer-driver-c2esp", f"{DRV_FOLDER}/c2esp*.drv"),
    DriverFamily("gutenprint", "printer-driver-gutenprint", f"{PROGRAM_FOLDER}/gutenprint.*"),
    DriverFamily(
        "postscript-hp", "printer-driver-postscript-hp", f"{PROGRAM_FOLDER}/postscript-hp"
    ),
    DriverFamily("openprinting", "openprinting-ppds", f"{PROGRAM_FOLDER}/openprinting-ppds"),
    DriverFamily(
        "foomatic", "foomatic-db-compressed-ppds", f"{PROGRAM_FOLDER}/foomatic-db-compressed-ppds"
    ),
)
PACKAGES = {family.name: family.package for family in FAMILIES}


def family_of(file: str) -> DriverFamily | None:
    """Returns the family that a .drv file or a driver program belongs to, by its relative path."""
    return next((family for family in FAMILIES if fnmatch(file, family.files)), None)
