"""Alerts, supplies, trays, finishers and storage as attributes, in the Printer MIB's terms.

PWG 5100.1, 5100.9, 5100.11 and 5100.13 define them.
"""

from collections.abc import Sequence
from typing import Any

from firmware.ipp import registry
from firmware.printer.printer import Printer
from firmware.printer.state.conditions import CONDITIONS

registry.register("""
*octetString: printer-finisher
*text: printer-finisher-description
""")

UNKNOWN = -2
LOW_LEVEL = 10
COLORS = {"black": "#000000", "cyan": "#00FFFF", "magenta": "#FF00FF", "yellow": "#FFFF00"}
_SEVERITIES = {"error": "critical", "warning": "warningBinaryChangeEvent"}
_STORAGE_UNIT = 1 << 20
# The finDeviceType and the description, by the first word of a finishing.
_FINISHERS = {
    "staple": ("stitcher", "Stapler"),
    "punch": ("puncher", "Hole punch"),
    "trim": ("trimmer", "Cutter"),
}


def level(levels: Sequence[int], index: int) -> int:
    """The level at this index as a percentage, or UNKNOWN."""
    return levels[index] if index < len(levels) and levels[index] >= 0 else UNKNOWN


def _pairs(**values: Any) -> bytes:
    text = "".join(f"{key}={value};" for key, value in values.items())
    return text.encode("ascii", errors="replace")


def _camel(keyword: str) -> str:
    first, *rest = keyword.split("-")
    return first + "".join(map(str.title, rest))


def alerts(printer: Printer) -> dict[str, Any]:
    status = printer.status
    rows = [
        (CONDITIONS[name][1:3], _SEVERITIES[CONDITIONS[name].severity], status.describe(name))
        for name in status.conditions
    ]
    # A 1setOf cannot be empty, and IPP/2.2 requires these two.
    rows = rows or [(("printerReadyToPrint", "generalPrinter"), "other", "No alerts.")]
    return {
        # Unlike the other lists of pairs, this one has no semicolon at its end.
        "printer-alert": [
            _pairs(code=code, index=index, severity=severity, group=group).removesuffix(b";")
            for index, ((code, group), severity, _) in enumerate(rows, start=1)
        ],
        "printer-alert-description": [text for _, _, text in rows],
    }


def supplies(printer: Printer) -> dict[str, Any]:
    fitted = printer.board.supplies
    if not fitted:
        return {}
    levels = [level(printer.status.engine.supplies, index) for index in range(len(fitted))]
    return {
        "marker-colors": [COLORS.get(each.colorant, "none") for each in fitted],
        "marker-high-levels": [100] * len(fitted),
        "marker-levels": levels,
        "marker-low-levels": [LOW_LEVEL] * len(fitted),
        "marker-names": [each.name for each in fitted],
        "marker-types": [each.type for each in fitted],
        "printer-supply": [
            _pairs(
                index=index + 1,
                **{"class": "supplyThatIsConsumed"},
                type=_camel(each.type),
                unit="percent",
                maxcapacity=100,
                level=levels[index],
                colorantname=each.colorant,
            )
            for index, each in enumerate(fitted)
        ],
        "printer-supply-description": [each.name for each in fitted],
    }


def trays(printer: Printer) -> dict[str, Any]:
    """The attributes `printer-input-tray` and `printer-output-tray`.

    The first input tray stands for `auto`, as the list is parallel to `media-source-supported`.
    """

    def tray(kind: str, name: str, length: int, width: int, capacity: int, sheets: int) -> bytes:
        return _pairs(
            type=kind,
            dimunit="micrometers",
            mediafeed=length,
            mediaxfeed=width,
            maxcapacity=capacity,
            level=sheets,
            status=0,
            name=name,
        )

    inputs = [tray("other", "auto", UNKNOWN, UNKNOWN, UNKNOWN, UNKNOWN)]
    for index, (each, paper) in enumerate(
        zip(printer.board.trays, printer.settings.loaded(), strict=True)
    ):
        percent = level(printer.status.engine.trays, index)
        sheets = percent if percent < 0 else each.capacity * percent // 100
        kind = "sheetFeedAutoNonRemovableTray" if each.feeds_any else "sheetFeedAutoRemovableTray"
        inputs.append(
            tray(kind, each.source, paper.length * 10, paper.width * 10, each.capacity, sheets)
        )
    outputs = [
        # Face-up jobs are reversed here, so a client must not reverse them again. CUPS would
        # for lastToFirst, and cups-filters would for faceUp with firstToLast.
        _pairs(
            type="unRemovableBin",
            maxcapacity=each.capacity,
            remaining=UNKNOWN,
            status=0,
            name=each.name,
            stackingorder="firstToLast",
            **({} if each.face_up else {"pagedelivery": "faceDown"}),
        )
        for each in printer.board.bins
        if each.name in printer.settings.capabilities.supported["output-bin"]
    ]
    return {"printer-input-tray": inputs, "printer-output-tray": outputs}


def finishers(printer: Printer) -> dict[str, Any]:
    kinds = {name.partition("-")[0] for name in printer.board.finishings}
    fitted = [row for kind, row in _FINISHERS.items() if kind in kinds]
    if not fitted:
        return {}
    return {
        "printer-finisher": [
            _pairs(
                type=kind,
                unit="sheets",
                maxcapacity=UNKNOWN,
                index=index,
                presentonoff="on",
                status=0,
            )
            for index, (kind, _) in enumerate(fitted, start=1)
        ],
        "printer-finisher-description": [description for _, description in fitted],
    }


def storage(printer: Printer) -> dict[str, Any]:
    report = printer.status.storage
    wear = {} if report.wear is None else {"wear": report.wear}
    entry = _pairs(
        type="hrStorageFlashMemory" if wear else "hrStorageFixedDisk",
        units=_STORAGE_UNIT,
        size=report.capacity // _STORAGE_UNIT,
        used=(report.capacity - report.free) // _STORAGE_UNIT,
        failures=printer.journal.failures,
        **wear,
    )
    return {"printer-storage": [entry], "printer-storage-description": ["Jobs and settings"]}
