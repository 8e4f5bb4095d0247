"""`/metrics`, in Prometheus's text format. It names no user and no job."""

from collections import Counter
from collections.abc import Iterable, Iterator

from firmware import __version__
from firmware.http.messages import Response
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
    text = "".join([*_general(context.parts), *_hardware(context.parts)])
    headers = {"Content-Type": "text/plain; version=0.0.4; charset=utf-8"}
    return Response(200, headers, text.encode(errors="replace"))


def _metric(name: str, meaning: str, samples: float | Iterable[Sample]) -> str:
    kind = "counter" if name.endswith("_total") else "gauge"
    lines = [f"# HELP platen_{name} {meaning}", f"# TYPE platen_{name} {kind}"]
    for labels, value in samples if isinstance(samples, Iterable) else [({}, samples)]:
        pairs = ",".join(f'{key}="{_escaped(text)}"' for key, text in labels.items())
        lines.append(f"platen_{name}{pairs and '{' + pairs + '}'} {float(value):.15g}")
    return "\n".join(lines) + "\n"


def _escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")


def _general(parts: SiteParts) -> Iterator[str]:
    printer = parts.printer
    status, printed = printer.status, printer.accounting.lifetime
    about = {"version": __version__, "model": printer.board.make_and_model}
    yield _metric("info", "The firmware and the model.", [(about, 1)])
    yield _metric("uptime_seconds", "Time since the start.", int(printer.clock.elapsed()))
    states = [({"state": each.name.lower()}, each is status.state) for each in PrinterState]
    yield _metric("state", "1 for the printer's state.", states)
    yield _metric("accepting_jobs", "1 if new jobs are taken.", status.accepting)
    present = status.conditions
    conditions = [
        ({"condition": name, "severity": each.severity}, name in present)
        for name, each in CONDITIONS.items()
    ]
    yield _metric("condition", "1 for each thing that is the matter.", conditions)
    counts = Counter(job.state for job in printer.queue.active())
    waiting = (JobState.PENDING, JobState.HELD, JobState.PROCESSING, JobState.STOPPED)
    jobs = [({"state": state.name.lower()}, counts[state]) for state in waiting]
    yield _metric("jobs", "Jobs that have not ended.", jobs)
    stored = sum(job.is_stored for job in printer.queue.retained())
    yield _metric("stored_jobs", "Jobs kept for printing again.", stored)
    yield _metric("sheets_total", "Sheets printed.", printed.sheets)
    mono = printed.impressions - printed.color
    sides = [({"mode": "color"}, printed.color), ({"mode": "monochrome"}, mono)]
    yield _metric("impressions_total", "Sides printed.", sides)
    yield _metric("storage_size_bytes", "Room for jobs and settings.", status.storage.capacity)
    yield _metric("storage_free_bytes", "Room that is left.", status.storage.free)
    yield _metric("storage_failures_total", "Times that writing failed.", printer.journal.failures)
    expires = parts.certificates.identity.expires
    yield _metric("certificate_expiry_timestamp_seconds", "When the certificate ends.", expires)


def _hardware(parts: SiteParts) -> Iterator[str]:
    if parts.fleet:
        devices = [({"device": each.uuid}, each) for each in parts.fleet.devices()]
        online = [(labels, each.online) for labels, each in devices]
        yield _metric("device_online", "1 for each printer that is in touch.", online)
        sources = [(labels, each.attributes) for labels, each in devices]
    else:
        trays = [
            ({"tray": each.tray.source}, each.percent / 100)
            for each in levels.trays(parts.printer)
            if each.percent is not None
        ]
        yield _metric("tray_level_ratio", "Paper that is left, from 0 to 1.", trays)
        sources = [({}, subunits.supplies(parts.printer))]
    supplies = [
        ({**labels, "supply": name}, each.percent / 100)
        for labels, attributes in sources
        for name, each in {each.name: each for each in levels.supplies(attributes)}.items()
        if each.percent is not None
    ]
    yield _metric("supply_level_ratio", "What is left of a supply, from 0 to 1.", supplies)
