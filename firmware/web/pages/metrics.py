"""`/metrics`, in Prometheus's text format. It names no user and no job."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain
from typing import Any

from firmware import __version__
from firmware.http.messages import Response
from firmware.http.pieces import Pieces
from firmware.ipp.codes import JobState, PrinterState
from firmware.printer.attributes import subunits
from firmware.printer.state.conditions import CONDITIONS
from firmware.web import levels
from firmware.web.context import RequestContext
from firmware.web.parts import SiteParts
from firmware.web.routes import route, signed_in

Sample = tuple[dict[str, str], float]


def _scrapers(context: RequestContext) -> None:
    if context.parts.fleet or context.printer.settings["platen-sign-in-required"]:
        signed_in(context)


@route("GET", "/metrics", _scrapers)
async def metrics(context: RequestContext) -> Response:
    lines = chain(_general(context.parts), _hardware(context.parts))
    headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    return Response(200, headers, Pieces(line.encode(errors="replace") for line in lines))


def _metric(name: str, meaning: str, samples: float | Iterable[Sample]) -> Iterator[str]:
    kind = "counter" if name.endswith("_total") else "gauge"
    yield f"# HELP platen_{name} {meaning}\n# TYPE platen_{name} {kind}\n"
    for labels, value in samples if isinstance(samples, Iterable) else [({}, samples)]:
        pairs = ",".join(f'{key}="{_escaped(text)}"' for key, text in labels.items())
        yield f"platen_{name}{pairs and '{' + pairs + '}'} {float(value):.15g}\n"


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")


def _general(parts: SiteParts) -> Iterator[str]:
    printer = parts.printer
    status, printed = printer.status, printer.accounting.lifetime
    about = {"version": __version__, "model": printer.board.make_and_model}
    yield from _metric("info", "The firmware and the model.", [(about, 1)])
    yield from _metric("uptime_seconds", "Time since the start.", int(printer.clock.elapsed()))
    states = [({"state": each.name.lower()}, each is status.state) for each in PrinterState]
    yield from _metric("state", "1 for the printer's state.", states)
    yield from _metric("accepting_jobs", "1 if new jobs are taken.", status.accepting)
    present = status.conditions
    conditions = [
        ({"condition": name, "severity": each.severity}, name in present)
        for name, each in CONDITIONS.items()
    ]
    yield from _metric("condition", "1 for each thing that is the matter.", conditions)
    counts = Counter(job.state for job in printer.queue.active())
    waiting = (JobState.PENDING, JobState.HELD, JobState.PROCESSING, JobState.STOPPED)
    jobs = [({"state": state.name.lower()}, counts[state]) for state in waiting]
    yield from _metric("jobs", "Jobs that have not ended.", jobs)
    stored = sum(job.is_stored for job in printer.queue.retained())
    yield from _metric("stored_jobs", "Jobs kept for printing again.", stored)
    yield from _metric("sheets_total", "Sheets printed.", printed.sheets)
    mono = printed.impressions - printed.color
    sides = [({"mode": "color"}, printed.color), ({"mode": "monochrome"}, mono)]
    yield from _metric("impressions_total", "Sides printed.", sides)
    yield from _metric("storage_size_bytes", "Room for jobs and settings.", status.storage.capacity)
    yield from _metric("storage_free_bytes", "Room that is left.", status.storage.free)
    yield from _metric(
        "storage_failures_total", "Times that writing failed.", printer.journal.failures
    )
    expires = parts.certificates.identity.expires
    yield from _metric(
        "certificate_expiry_timestamp_seconds", "When the certificate ends.", expires
    )


def _hardware(parts: SiteParts) -> Iterator[str]:
    sources: Iterable[tuple[dict[str, str], Mapping[str, Any]]]
    if parts.fleet:
        devices = list(parts.fleet.devices())
        online = (({"device": each.uuid}, each.online) for each in devices)
        yield from _metric("device_online", "1 for each printer that is in touch.", online)
        sources = (({"device": each.uuid}, each.attributes) for each in devices)
    else:
        trays = [
            ({"tray": each.tray.source}, each.percent / 100)
            for each in levels.trays(parts.printer)
            if each.percent is not None
        ]
        yield from _metric("tray_level_ratio", "Paper that is left, from 0 to 1.", trays)
        sources = [({}, subunits.supplies(parts.printer))]
    supplies = (
        ({**labels, "supply": name}, each.percent / 100)
        for labels, attributes in sources
        for name, each in {each.name: each for each in levels.supplies(attributes)}.items()
        if each.percent is not None
    )
    yield from _metric("supply_level_ratio", "What is left of a supply, from 0 to 1.", supplies)
