"""The options of the `ipp` engine in a board file."""

import difflib
import re
from collections.abc import Mapping
from typing import NamedTuple
from urllib.parse import parse_qs, urlsplit

from firmware.http.link import ClientError, split_url

DEFAULT_PATH = "/ipp/print"
FORMATS = {"urf": "image/urf", "pwg": "image/pwg-raster"}
_USB_ID = re.compile(r"[0-9a-f]{4}:[0-9a-f]{4}")


class DriverlessError(Exception):
    """A driverless printer cannot be used. The message is one line, and names the cause."""


class IppOptions(NamedTuple):
    """How to reach and drive a driverless printer. Each field is the option of that name."""

    uri: str
    serial: str = ""
    certificate: str = ""  # a SHA-256 fingerprint, as `fingerprint_text` writes it
    user: str = ""
    password: str = ""
    format: str = ""  # a value of FORMATS
    confirm: bool = False
    sheets_per_job: int = 50
    poll_seconds: float = 10
    timeout_seconds: float = 300

    @property
    def usb_id(self) -> str:
        return self.uri.removeprefix("usb://") if self.uri.startswith("usb://") else ""


def fingerprint_text(digest: bytes) -> str:
    return digest.hex(":").upper()


def read_options(given: Mapping[str, str]) -> IppOptions:
    """Checks the options of a board file. Raises DriverlessError."""
    values = {key.lower().replace("_", "-"): value for key, value in given.items()}
    known = [name.replace("_", "-") for name in IppOptions._fields]
    for key in values:
        if key not in known:
            near = difflib.get_close_matches(key, known, n=1)
            raise DriverlessError(f"{key} is not known" + (f"; try {near[0]}" if near else ""))
    if not values.get("uri", "").strip():
        raise DriverlessError("uri is missing; give one such as ipp://printer.example/ipp/print")
    uri, serial = _uri(values["uri"].strip())
    usual = IppOptions(uri)
    return IppOptions(
        uri,
        values.get("serial", serial).strip(),
        _fingerprint(values.get("certificate", "")),
        values.get("user", "").strip(),
        values.get("password", ""),
        FORMATS.get(_choice(values, "format", ["auto", *FORMATS]), ""),
        _choice(values, "confirm", ["false", "true"]) == "true",
        int(_number(values, "sheets-per-job", 1, 100_000, usual.sheets_per_job)),
        _number(values, "poll-seconds", 0.01, 3600, usual.poll_seconds),
        _number(values, "timeout-seconds", 0.1, 86_400, usual.timeout_seconds),
    )


def _uri(text: str) -> tuple[str, str]:
    """The URI in its usual form, and the serial number that a USB one may carry."""
    if "@" in text:
        raise DriverlessError("uri must not hold a name or password; use user and password")
    wrong = DriverlessError(
        f"uri must be ipp://HOST/PATH, ipps://HOST/PATH or usb://VID:PID, not '{text}'"
    )
    try:
        parts = urlsplit(text)
        if parts.scheme == "usb" and _USB_ID.fullmatch(parts.netloc.lower()):
            return f"usb://{parts.netloc.lower()}", parse_qs(parts.query).get("serial", [""])[0]
        if parts.scheme not in ("ipp", "ipps"):
            raise wrong
        uri = parts._replace(path=parts.path or DEFAULT_PATH).geturl()
        split_url(uri)
    except (ValueError, ClientError):
        raise wrong from None
    return uri, ""


def _fingerprint(text: str) -> str:
    digits = re.sub(r"[\s:]", "", re.sub(r"(?i)^\s*sha-?256( fingerprint)?[:=]", "", text))
    if digits and not re.fullmatch("[0-9a-fA-F]{64}", digits):
        raise DriverlessError("certificate must be a SHA-256 fingerprint, which has 64 hex digits")
    return fingerprint_text(bytes.fromhex(digits))


def _choice(values: Mapping[str, str], key: str, among: list[str]) -> str:
    value = values.get(key, among[0]).strip().lower()
    if value not in among:
        raise DriverlessError(f"{key} cannot be '{value}'; choose from {', '.join(among)}")
    return value


def _number(values: Mapping[str, str], key: str, least: float, most: float, usual: float) -> float:
    try:
        if least <= (number := float(values.get(key, usual))) <= most:
            return number
    except ValueError:
        pass
    raise DriverlessError(f"{key} must be from {least} to {most}, not {values[key]}")
