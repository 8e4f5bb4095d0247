"""Asks a printer on the network for its device ID."""

import os
import re
from collections.abc import Callable
from contextlib import suppress

import trio

from firmware.http.client import Client, ClientError
from firmware.ipp.client import IppClient
from firmware.ipp.codes import Op
from firmware.ipp.message import Attribute, GroupTag, LocalizedText, Tag, Value
from firmware.models import snmp
from firmware.models.device_id import DeviceId
from firmware.models.errors import ModelError

SNMP_PORT, IPP_PORT = 161, 631
PATIENCE = 2.0  # seconds for each way of asking. The raw port gets three times that.

_PORT_MONITOR_ID = "1.3.6.1.4.1.2699.1.2.1.2.1.1.3"  # ppmPrinterIEEE1284DeviceId, PWG 5107.1
_JETDIRECT_ID = "1.3.6.1.4.1.11.2.3.9.1.1.7.0"
_DESCRIPTION = "1.3.6.1.2.1.25.3.2.1.3.1"  # hrDeviceDescr, RFC 2790
_UEL = b"\x1b%-12345X"
_PJL_QUESTION = _UEL + b"@PJL\r\n@PJL INFO ID\r\n@PJL INFO CONFIG\r\n" + _UEL


def _authority(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


async def ask_device_id(host: str, port: int, tell: Callable[[str], None]) -> DeviceId:
    """Returns the ID of the printer behind a raw port. Raises ModelError.

    SNMP and IPP print nothing. PJL might, so it comes last, and `tell` hears of it.
    """
    # A print server's second and third printers are on 9101 and 9102, and IPP means its first.
    number = port - 9099 if port in (9101, 9102) else 1
    oids = [f"{_PORT_MONITOR_ID}.{number}", *([_JETDIRECT_ID, _DESCRIPTION] if number == 1 else [])]
    named = None
    with trio.move_on_after(PATIENCE), suppress(OSError, UnicodeError):
        for oid in oids:
            if (found := DeviceId.parse(await snmp.get_text(host, SNMP_PORT, oid))).model:
                named = found
                break
    if number == 1 and not (named and named.make):
        named = await ask_ipp(f"ipp://{_authority(host, IPP_PORT)}/ipp/print") or named
    return named or await _ask_pjl(host, port, tell)


async def ask_ipp(uri: str) -> DeviceId | None:
    """Returns the ID that an IPP printer gives, or else its make and model, if it answers."""
    names = ("printer-device-id", "printer-make-and-model")
    wanted = Attribute("requested-attributes", tuple(Value(Tag.KEYWORD, each) for each in names))
    with trio.move_on_after(PATIENCE), suppress(ClientError), Client() as http:
        client = IppClient(uri, http)
        reply = await client.send(client.request(Op.GET_PRINTER_ATTRIBUTES, [wanted]))
        for attribute in filter(None, map(reply.group(GroupTag.PRINTER).get, names)):
            text = attribute.values[0].data
            text = text.text if isinstance(text, LocalizedText) else text
            if isinstance(text, str) and (found := DeviceId.parse(text)).model:
                return found
    return None


async def _ask_pjl(host: str, port: int, tell: Callable[[str], None]) -> DeviceId:
    where, heard, stream = _authority(host, port), b"", None
    with trio.move_on_after(3 * PATIENCE):
        try:
            stream = await trio.open_tcp_stream(host, port)
        except (OSError, UnicodeError) as error:
            raise ModelError(f"{where} cannot be reached: {_cause(error)}") from None
        tell(f"{where} answers neither SNMP nor IPP; asking in PJL, which some printers print")
        with suppress(trio.BrokenResourceError):
            async with stream:
                await stream.send_all(_PJL_QUESTION)
                while len(heard) < 65536 and not re.search(rb"INFO CONFIG[^\f]*\f", heard):
                    if not (more := await stream.receive_some()):
                        break
                    heard += more
    if stream is None:
        raise ModelError(f"{where} cannot be reached: it does not answer")
    if found := _from_pjl(heard.decode("latin-1")):
        return found
    raise ModelError(f"{where} does not say what it is: give its make and model with --device-id")


def _from_pjl(reply: str) -> DeviceId | None:
    name = re.search(r'INFO ID\s*\n\s*"?([^"\r\n\f]+)', reply)
    if not name or name[1].strip() in ("", "?"):
        return None
    if re.search("(MDL|MODEL):", name[1]):
        return DeviceId.parse(name[1])
    listed = re.search(r"LANGUAGES[^\n]*\n((?:[ \t]+[^\n]*\n)+)", reply)
    languages = ["PJL", *(listed[1].splitlines() if listed else ())]
    # Brother appends a part number and a version, after colons.
    model = name[1].partition(":")[0]
    return DeviceId({"MDL": model, "CMD": ",".join(map(str.strip, languages))})


def _cause(error: Exception) -> str:
    cause = error.__cause__ or error
    first = cause.exceptions[0] if isinstance(cause, BaseExceptionGroup) else cause
    return (
        os.strerror(first.errno)
        if isinstance(first, ConnectionError) and first.errno
        else str(first)
    )
