"""Where a printer is, from a URI as CUPS writes it."""

import re
from typing import Any, NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

from firmware.models.device_id import DeviceId
from firmware.models.names import maker_key, spellings

_RAW_PORT = 9100
_USB_ID = re.compile("[0-9a-f]{4}:[0-9a-f]{4}")
_HOST = re.compile(r"[\w.:%-]{1,255}")


class PrinterAddress(NamedTuple):
    """A printer's URI in its parts. An empty part of a USB address fits any printer."""

    scheme: str = "usb"  # or socket, ipp, ipps
    uri: str = "usb://"
    host: str = ""
    port: int = _RAW_PORT
    usb_id: str = ""
    serial: str = ""
    make: str = ""
    model: str = ""

    @classmethod
    def parse(cls, uri: str) -> "PrinterAddress":
        """Raises ValueError, with a message for a person."""
        uri = uri.strip()
        scheme, _, rest = uri.partition(":")
        scheme = scheme.lower()
        if scheme == "usb":
            # Split by hand: "03f0:002a" is no host and port, and makers' names keep their case.
            place, _, query = rest.lstrip("/").partition("?")
            serial = parse_qs(query.replace("+", "%2B")).get("serial", [""])[0]
            make, _, model = (unquote(each) for each in place.partition("/"))
            if _USB_ID.fullmatch(make.lower()):
                return cls(scheme, uri, usb_id=make.lower(), serial=serial)
            return cls(scheme, uri, serial=serial, make=make, model=model.strip("/"))
        if scheme not in ("socket", "ipp", "ipps"):
            raise ValueError(f"'{uri}' must begin with usb://, socket://, ipp:// or ipps://")
        try:
            parts = urlsplit(uri)
            host, port = unquote(parts.hostname or ""), parts.port
        except ValueError as error:
            raise ValueError(f"'{uri}' is not a URI: {error}") from None
        if "@" in parts.netloc:
            raise ValueError("the URI must not hold a name or password")
        if not _HOST.fullmatch(host) or port == 0:
            raise ValueError(f"'{uri}' needs a host, as in {scheme}://printer.example")
        return cls(scheme, uri, host, port or _RAW_PORT)

    def fits(self, usb_id: str, serial: str, device: DeviceId) -> bool:
        """Whether an attached USB printer is the one meant."""
        maker = device.maker
        return (
            self.usb_id in ("", usb_id)
            and self.serial in ("", serial, device.fields.get("SN"))
            and (not self.make or maker_key(self.make) == maker)
            and (
                not self.model
                or spellings(maker, self.model)[1] == spellings(maker, device.model)[1]
            )
        )

    @property
    def transport_options(self) -> dict[str, Any]:
        """The options by which the stream and filter engines reach the printer."""
        if self.scheme == "usb":
            given = {"transport": "usb", "usb-id": self.usb_id, "serial": self.serial}
            return {key: value for key, value in given.items() if value}
        return {"transport": "tcp", "host": self.host, "port": self.port}
