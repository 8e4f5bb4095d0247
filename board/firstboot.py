"""Applies platen.txt from the boot partition: how an owner with no screen sets a board up.

The image runs this as root before the service starts, whenever the file is there.
"""

import codecs
import difflib
import hashlib
import os
import re
import subprocess
import sys
from pathlib import Path

KEYS = ("password", "name", "wifi-name", "wifi-password", "wifi-country")
_LINE = re.compile(r"([A-Za-z][-\w ]*?)\s*[=:]\s*(.*)")


class SetupError(Exception):
    """A setting cannot be applied. The message is one line, and never holds a password."""


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")  # an older Notepad's


def parse(data: bytes) -> dict[str, str]:
    """Returns the settings in a platen.txt, or raises SetupError."""
    settings = {}
    for number, line in enumerate(re.split("\r\n|\r|\n", _decoded(data)), start=1):
        if not (line := line.strip()) or line.startswith("#"):
            continue
        match = _LINE.fullmatch(line)
        if not match:
            raise SetupError(f"line {number} is not like 'name = Front desk'")
        key, value = re.sub("[_ ]+", "-", match[1].lower().replace("wi-fi", "wifi")), match[2]
        if key not in KEYS:
            near = difflib.get_close_matches(key, KEYS, n=1) or KEYS
            raise SetupError(f"line {number} has an unknown key; try {', '.join(near)}")
        if len(value) > 1 and value[0] + value[-1] in ('""', "''", "“”"):
            value = value[1:-1]
        if value:
            settings[key] = value
    return settings


def wifi_configuration(settings: dict[str, str]) -> str:
    """Returns the configuration file for wpa_supplicant.

    Name and key are in hex, so that neither can be read as syntax.
    """
    name = settings.get("wifi-name", "").encode()
    password, country = settings.get("wifi-password"), settings.get("wifi-country", "").upper()
    if not 1 <= len(name) <= 32:
        raise SetupError("wifi-name must have from 1 to 32 bytes")
    if not re.fullmatch("([A-Z]{2})?", country):
        raise SetupError("wifi-country must be two letters, such as DE")
    if password is None:
        security = "key_mgmt=NONE"
    elif re.fullmatch("[0-9A-Fa-f]{64}", password):
        security = f"psk={password}"
    elif 8 <= len(password.encode()) <= 63:
        security = f"psk={hashlib.pbkdf2_hmac('sha1', password.encode(), name, 4096, 32).hex()}"
    else:
        raise SetupError("wifi-password must have from 8 to 63 characters")
    lines = [f"country={country}"] if country else []
    return "\n".join([*lines, "network={", f"ssid={name.hex()}", "scan_ssid=1", security, "}\n"])


def _store(path: Path, text: str) -> None:
    draft = path.with_suffix(".new")
    with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())
    draft.rename(path)


def _set_password(password: str, state: Path, platen: list[str]) -> None:
    command = [*platen, "user", "passwd", "admin", "--password-stdin", "--state", str(state)]
    done = subprocess.run(command, input=password + "\n", capture_output=True, encoding="utf-8")
    if done.returncode:
        raise SetupError(f"password: {' '.join(done.stderr.removeprefix('platen:').split())}")


def apply(settings: dict[str, str], data: Path, platen: list[str]) -> None:
    """Checks and stores the settings.

    `platen` is the command that runs platen as the service's user.
    """
    wants_wifi = any(key.startswith("wifi-") for key in settings)
    wifi = wifi_configuration(settings) if wants_wifi else None
    if len(settings.get("name", "").encode()) > 63:
        raise SetupError("name must have at most 63 bytes")
    if "password" in settings:
        _set_password(settings["password"], data / "state", platen)
    if "name" in settings:
        _store(data / "name", settings["name"])
    if wifi:
        _store(data / "wifi.conf", wifi)


def set_up(boot: Path, data: Path, platen: list[str]) -> str:
    """Applies platen.txt, erases it if that worked, and returns a message about the outcome.

    The message is also left beside the file, for its writer to read.
    """
    # Windows hides a name's ending, so people save the file with two.
    source = next(each for each in (boot / "platen.txt", boot / "platen.txt.txt") if each.exists())
    written = source.read_bytes()
    try:
        settings = parse(written)
        apply(settings, data, platen)
    except SetupError as error:
        result = f"Nothing in {source.name} was applied: {error}. Correct it, and start again."
    else:
        os.sync()  # the settings are safe before their only other copy goes
        with source.open("r+b") as file:
            file.write(b" " * len(written))
            file.flush()
            os.fsync(file.fileno())
        source.unlink()
        result = f"Applied {', '.join(settings) or 'nothing'}. {source.name} has been erased."
    (boot / "platen-result.txt").write_text(result + "\n", newline="\r\n")
    return result


if __name__ == "__main__":
    print(set_up(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:]))
