"""What to tell the owner of a printer that has no driver here, or needs its maker's firmware."""

import re
from pathlib import Path

from firmware.models.device_id import DeviceId
from firmware.models.families import PACKAGES
from firmware.models.index import ModelIndex
from firmware.models.matching import matches
from firmware.models.names import spellings

OBSTACLES = {
    "plugin": "printer-driver-hpcups drives it only with HP's proprietary plug-in, which Platen "
    "does not run",
    "backend": "printer-driver-gutenprint drives it only through its own USB back end, which "
    "Platen does not run",
    "filter": "its PPD names a filter that is not installed",
    "level": "its PPD is for PostScript Level 1, and Platen needs Level 2",
    "ghostscript": "Debian drives it only through Ghostscript, which Platen does not run",
}

# A family, its makers, and a clue: a language, or "silent NAME" for an ID that lists none.
_LIKELY_FAMILIES = (
    ("ptouch", "brother", r"ptouch|.* (ql|pt) .*"),
    ("brlaser", "brother|lenovo|fujixerox", "hbp|silent(?!.* [jt]\\d).*"),
    ("foo2zjs", "hp|minolta|oki|dell|xerox|fujixerox|ricoh", "zjs"),
    ("hpcups", "hp|apollo", ".*"),
    ("foo2zjs", "hp", "silent.*laserjet.*"),
    ("escpr", "epson", "escpr|silent.*"),
    ("gutenprint", "epson|canon|datamax|olympus", "escp2|bjl|silent.*"),
    ("splix", "samsung|xerox|dell|toshiba|lexmark", "spl|other"),
    ("splix", "samsung", "silent.*"),
    ("foo2zjs", "samsung|minolta|oki", "spl|other|silent.*"),
    ("dymo", "dymo", ".*"),
    ("c2esp", "kodak", ".*"),
    ("postscript-hp", "hp", "silent.*(laserjet|designjet|pagewide).*"),
    ("openprinting", "(?!hp$|dymo$|kodak$).*", "silent.*"),
    ("foomatic", "(?!dymo$|kodak$).*", "silent.*|pclxl"),
)
# These LaserJets forget their firmware when switched off. Some take another model's file.
_HP_FIRMWARE = {
    **{model: model for model in ("1000", "1005", "1018", "1020", "P1005", "P1006", "P1505")},
    "P1007": "P1005",
    "P1008": "P1006",
}
FIRMWARE_FOLDERS = (
    Path("/lib/firmware/hp"),
    Path("/usr/share/foo2zjs/firmware"),
    Path("/usr/share/foo2xqx/firmware"),
)


def firmware_file(device: DeviceId) -> Path | None:
    """Returns where the maker's firmware belongs, if the printer must be sent it at power-on."""
    found = re.fullmatch(r"laserjet(p?\d{4})(plus)?", spellings(device.maker, device.model)[2])
    name = _HP_FIRMWARE.get(found[1].upper()) if found and device.maker == "hp" else None
    return FIRMWARE_FOLDERS[0] / f"sihp{name}.dl" if name else None


def missing_packages(device: DeviceId, index: ModelIndex) -> list[str]:
    """Returns the packages that are not installed, and have drivers for printers like this one."""
    clues = [*device.languages, f"{'listed' if device.lists_languages else 'silent'} {device.name}"]
    families = [
        family
        for family, makers, clue in _LIKELY_FAMILIES
        if family not in index.families
        and re.fullmatch(makers, device.maker)
        and any(re.fullmatch(clue, each) for each in clues)
    ]
    return [PACKAGES[family] for family in dict.fromkeys(families)]


def why_no_driver(device: DeviceId, index: ModelIndex) -> str:
    """Returns one line on why a printer has no driver, and on what would help."""
    spoken = device.fields.get("CMD") or "no language that it names"
    parts = [f"{device.model or 'the printer'} speaks {spoken}, and no installed driver knows it"]
    obstacles = {each.entry.obstacle for each in matches(device, index)}
    parts += [text for key, text in OBSTACLES.items() if key in obstacles][:1]
    if index.troubles:
        parts += index.troubles
    elif packages := missing_packages(device, index):
        parts.append(f"install the Debian package {', or else '.join(packages)}, and probe again")
    elif len(parts) == 1:
        parts.append(
            "Platen needs PCL 5, PostScript, IPP, a label or receipt language, or a raster driver "
            "from the maker (give its PPD with --ppd), since no Debian package is likely to help"
        )
    if file := firmware_file(device):
        parts.append(f"it also needs HP's firmware, as {file}")
    return "; ".join(parts)
