"""The DNS-SD services of a printer, derived from its IPP attributes so that they agree."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from firmware.printer.attributes import description
from firmware.printer.printer import Printer
from firmware.printer.tickets import media

_MAX_NAME = 63  # bytes in a DNS label
_MAX_TXT = 255  # bytes in one key=value
# The largest class of which some size fits, by width and length in hundredths of a millimetre.
_PAPER_CLASSES = {
    ">isoC-A2": [(43400, 59600)],
    "isoC-A2": [(43180, 55880), (42000, 59400)],
    "tabloid-A3": [(27940, 43180), (29700, 42000)],
    "legal-A4": [(21590, 27940), (21000, 29700)],
}


class DnsSdService(NamedTuple):
    """One service to announce: its type, port, subtypes and TXT record."""

    type: str
    port: int
    subtypes: tuple[str, ...] = ()
    txt: tuple[bytes, ...] = ()


def instance_name(printer: Printer) -> str:
    name = re.sub(r"[\x00-\x1f\x7f]", " ", printer.settings["printer-dns-sd-name"])
    return _cut(name.strip(), _MAX_NAME).decode().strip() or "Printer"


def services(printer: Printer, host: str, port: int) -> list[DnsSdService]:
    found = []
    for kind, secure in (("_ipp._tcp", False), ("_ipps._tcp", True)):
        address = description.Address(f"{host}:{port}", secure)
        keys = _keys(description.everything(printer, address), secure)
        txt = tuple(_cut(f"{key}={value}", _MAX_TXT) for key, value in keys.items())
        found.append(DnsSdService(kind, port, ("_print", "_universal"), txt))
    # Port 0 offers no LPD. It keeps another printer from taking our name.
    return [
        *found,
        DnsSdService("_http._tcp", port, ("_printer",)),
        DnsSdService("_printer._tcp", 0),
    ]


def _keys(attributes: Mapping[str, Any], secure: bool) -> dict[str, str]:
    """The TXT record's keys. The most important come first, as some clients read only the start."""
    index = attributes["uri-security-supported"].index("tls" if secure else "none")
    device = dict(re.findall(r"([^:;]+):([^;]*)", attributes["printer-device-id"]))
    formats = [
        f for f in attributes["document-format-supported"] if f != "application/octet-stream"
    ]
    needs_password = attributes["uri-authentication-supported"][index] in ("basic", "digest")
    keys = {
        "txtvers": "1",
        "qtotal": "1",
        "rp": urlsplit(attributes["printer-uri-supported"][index]).path.lstrip("/"),
        "UUID": attributes["printer-uuid"].removeprefix("urn:uuid:"),
        "TLS": "1.2",
        "air": "username,password" if needs_password else "none",
        "ty": attributes["printer-make-and-model"],
        "product": f"({attributes['printer-make-and-model']})",
        "adminurl": attributes["printer-more-info"],
        "pdl": ",".join(formats),
        "URF": ",".join(attributes["urf-supported"]),
        "Color": "T" if attributes["color-supported"] else "F",
        "Duplex": "T" if "two-sided-long-edge" in attributes["sides-supported"] else "F",
        "kind": ",".join(attributes["printer-kind"]),
        "PaperMax": paper_max(attributes["media-supported"]),
        "usb_MFG": device["MFG"],
        "usb_MDL": device["MDL"],
        "note": attributes["printer-location"],
    }
    if "mopria-certified" in attributes:
        keys["mopria-certified"] = attributes["mopria-certified"]
    return keys


def paper_max(size_names: list[str]) -> str:
    sizes = [size for name in size_names if (size := media.dimensions(name))]
    for name, needed in _PAPER_CLASSES.items():
        if any(
            size[0] >= width and size[1] >= length for size in sizes for width, length in needed
        ):
            return name
    return "<legal-A4"


def _cut(text: str, size: int) -> bytes:
    """Encodes text as at most `size` bytes of UTF-8, ending with a whole character."""
    return text.encode(errors="replace")[:size].decode(errors="ignore").encode()
