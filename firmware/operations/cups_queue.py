"""The printer as a CUPS queue named `platen`, which is how `lp`, `lpstat` and pycups address it.

These clients read a job's queue from the end of `job-printer-uri`, and take every "time" for
seconds since 1970. So the queue's up-time counts from 1970, as cupsd's does. At `/ipp/print` it
counts from the start, as RFC 8011 section 5.4.29 has it.
"""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from firmware.ipp.registry import MAX
from firmware.printer.base.clock import Clock
from firmware.printer.jobs.job import Job
from firmware.printer.printer import Printer
from firmware.printer.tickets import banners
from firmware.printer.tickets.capabilities import Capabilities

NAME = "platen"  # whatever the printer is called: a queue's name can have no spaces
PATH = f"/printers/{NAME}"

# Bits of `printer-type`.
_BLACK, _COLOR, _DUPLEX, _STAPLE, _COPIES, _COLLATE = 0x4, 0x8, 0x10, 0x20, 0x40, 0x80
_CUSTOM_SIZES, _DEFAULT, _REJECTING = 0x8000, 0x20000, 0x80000
_UP_TIMES = ("job-printer-up-time", "notify-printer-up-time", "printer-up-time")


def printer_attributes(printer: Printer, capabilities: Capabilities, uri: str) -> dict[str, Any]:
    """Printer Description attributes that the queue adds, or has other values for."""
    settings = printer.settings
    attributes = {
        "device-uri": uri,
        "printer-config-change-time": _seconds(settings.changed_at),
        "printer-is-shared": True,
        "printer-name": NAME,
        "printer-state-change-time": _seconds(printer.status.changed_at),
        "printer-type": printer_type(printer, capabilities),
        "printer-up-time": _seconds(printer.clock.now()),
    }
    if settings.message_set_at:
        attributes["printer-message-time"] = _seconds(settings.message_set_at.timestamp())
    return attributes


def template_attributes(capabilities: Capabilities) -> dict[str, Any]:
    """Job Template attributes that the queue has other values for."""
    marked = (name for name in banners.MARKINGS if capabilities.accepts("job-sheets", name))
    return {"job-sheets-supported": [*capabilities.supported["job-sheets"], *marked]}


def job_attributes(job: Job) -> dict[str, Any]:
    """Job attributes that the queue adds: a message that includes the job's warnings.

    `lpstat -l` shows it, and has no other way to tell of a warning.
    """
    sentences = [job.message, *(each for each in job.warnings if each not in job.message)]
    message = " ".join(filter(None, sentences))
    return {"job-printer-state-message": message} if message else {}


def since_1970(values: Mapping[str, Any], clock: Clock) -> dict[str, Any]:
    """Converts the times of a job, document, subscription or event to seconds since 1970."""
    moved = dict(values)
    for name, value in values.items():
        if name.startswith("date-time-at-") and isinstance(value, datetime):
            moved[name.removeprefix("date-")] = _seconds(value.timestamp())
        elif name in _UP_TIMES or (name == "notify-lease-expiration-time" and value):
            moved[name] = _seconds(clock.now() - clock.up_time() + value)
    return moved


def _seconds(moment: float) -> int:
    return max(1, min(int(moment), MAX))


def printer_type(printer: Printer, capabilities: Capabilities) -> int:
    supported = capabilities.supported
    bits = {
        _BLACK | _COPIES | _COLLATE | _DEFAULT: True,
        _COLOR: "color" in supported["print-color-mode"],
        _DUPLEX: supported["sides"] != ["one-sided"],
        _STAPLE: any("staple" in name for name in capabilities.finishing_templates()),
        _CUSTOM_SIZES: any(name.startswith("custom_max") for name in supported["media"]),
        _REJECTING: not printer.status.accepting,
    }
    return sum(bit for bit, holds in bits.items() if holds)
