"""Reads a driverless printer's state, supplies and trays in Platen's own terms."""

import re

from firmware.boards.driverless.capabilities import tray_fields
from firmware.boards.driverless.reply import PeerAttributes
from firmware.ipp.codes import PrinterState
from firmware.printer.base.board import Board
from firmware.printer.state.conditions import CONDITIONS
from firmware.printer.state.status import EngineReport

STATE_ATTRIBUTES = [
    "marker-levels",
    "media-col-ready",
    "media-ready",
    "printer-config-change-time",
    "printer-input-tray",
    "printer-is-accepting-jobs",
    "printer-state",
    "printer-state-message",
    "printer-state-reasons",
    "printer-up-time",
]
NOTICE = "unknown"
# A reason's condition when it stops the printer, and when it does not.
_CONDITIONS = {
    "cover-open": ("cover-open", NOTICE),
    "developer-empty": ("marker-supply-empty", "marker-supply-low"),
    "developer-low": ("", "marker-supply-low"),
    "door-open": ("cover-open", NOTICE),
    "input-tray-missing": ("input-tray-missing", NOTICE),
    "interlock-open": ("cover-open", NOTICE),
    "marker-ink-almost-empty": ("", "marker-supply-low"),
    "marker-ink-empty": ("marker-supply-empty", "marker-supply-low"),
    "marker-supply-empty": ("marker-supply-empty", "marker-supply-low"),
    "marker-supply-low": ("", "marker-supply-low"),
    "marker-waste-almost-full": ("", NOTICE),
    "marker-waste-full": ("marker-waste-full", NOTICE),
    "media-empty": ("media-empty", "media-low"),
    "media-jam": ("media-jam", NOTICE),
    "media-low": ("", "media-low"),
    "media-needed": ("media-needed", NOTICE),
    "opc-life-over": ("marker-supply-empty", "marker-supply-low"),
    "opc-near-eol": ("", "marker-supply-low"),
    "output-area-almost-full": ("", NOTICE),
    "output-area-full": ("output-area-full", NOTICE),
    "toner-empty": ("toner-empty", "toner-low"),
    "toner-low": ("", "toner-low"),
}
_UNKNOWN = ("other", NOTICE)
_SUFFIX = re.compile("(.*?)(?:-(error|warning|report))?")


def is_stopped(said: PeerAttributes) -> bool:
    return bool(said.first("printer-state", 0) == PrinterState.STOPPED)


def engine_report(said: PeerAttributes, board: Board) -> EngineReport:
    found = _conditions(said)
    unnamed = sorted(reason for reason, each in found.items() if each in ("other", NOTICE))
    words = said.first("printer-state-message", "") if _has_error(found) else ""
    if any(words.endswith(CONDITIONS[each].remedy) for each in found.values()):
        words = ""  # another Platen's, which would be said twice
    message = "; ".join(filter(None, [", ".join(unnamed).replace("-", " "), words]))
    return EngineReport(
        frozenset(found.values()),
        tuple(_tray_level(said, tray.source) for tray in board.trays),
        tuple(map(_percent, said.row("marker-levels")[: len(board.supplies)])),
        message[:255],
    )


def awaits_person(said: PeerAttributes) -> bool:
    """Whether the printer gives a reason for standing still."""
    names = {name for name, _ in _reasons(said)}
    lacks_paper = "media-needed" in names or ("media-empty" in names and not _has_other_paper(said))
    return lacks_paper or _has_error(_conditions(said))


def _conditions(said: PeerAttributes) -> dict[str, str]:
    """The key of CONDITIONS for each reason that is worth showing."""
    reasons = _reasons(said)
    found = {
        name: _CONDITIONS.get(name, _UNKNOWN)[1]
        for name, severity in reasons
        if name in _CONDITIONS or severity == "warning"
    }
    # With no suffix a reason is an error (RFC 8011), but unknown ones seldom mean that.
    errors = {n for n, severity in reasons if severity == "error" or (not severity and n in found)}
    if not is_stopped(said) and _has_other_paper(said):
        errors.discard("media-empty")
    stopping = _as_errors(errors)
    if is_stopped(said) and not stopping:
        # Some printers call even what has stopped them a warning.
        names = {name for name, _ in reasons}
        causes = {"paused"} & names or names & _CONDITIONS.keys()
        stopping = _as_errors(causes) or _as_errors({"stopped"})
    found |= stopping
    if not said.first("printer-is-accepting-jobs", True):
        found["not-accepting-jobs"] = NOTICE
    if "media-empty" in found.values():
        found.pop("media-needed", None)
    return found


def _as_errors(reasons: set[str]) -> dict[str, str]:
    return {name: each for name in reasons if (each := _CONDITIONS.get(name, _UNKNOWN)[0])}


def _has_error(found: dict[str, str]) -> bool:
    return any(CONDITIONS[each].severity == "error" for each in found.values())


def _has_other_paper(said: PeerAttributes) -> bool:
    """Whether the printer may be feeding from one tray while another is empty."""
    sources = [each for each in said.values("media-source-supported", str) if each != "auto"]
    return len(sources) > 1 and any(_tray_level(said, each) for each in sources)


def _reasons(said: PeerAttributes) -> list[tuple[str, str]]:
    matches = (_SUFFIX.fullmatch(each) for each in said.keywords("printer-state-reasons"))
    found = ((each[1], each[2] or "") for each in matches if each)
    # Printers say that their spool is full while they merely print.
    return [each for each in found if each[0] not in ("none", "spool-area-full")]


def _percent(level: object) -> int:
    return level if isinstance(level, int) and 0 <= level <= 100 else -1


def _tray_level(said: PeerAttributes, source: str) -> int:
    fields = tray_fields(said, source)
    level, capacity = fields.get("level", -1), fields.get("maxcapacity", 0)
    if level > 0 and capacity > 0:
        return min(100, max(1, 100 * level // capacity))
    return 0 if level == 0 else -1
