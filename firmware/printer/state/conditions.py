"""The table of printer faults and warnings, with their IPP codes and their words for people."""

from typing import NamedTuple


class ConditionInfo(NamedTuple):
    """How one fault or warning is reported: its severity, alert code, title and remedy."""

    severity: str  # the suffix of its printer-state-reasons keyword: error, warning or report
    code: str  # prtAlertCode and prtAlertGroup (RFC 3805, PWG 5100.9)
    group: str
    title: str
    remedy: str


CONDITIONS = {
    "media-jam": ConditionInfo(
        "error", "jam", "mediaPath", "Paper jam", "Open the cover and pull the paper out."
    ),
    "cover-open": ConditionInfo("error", "coverOpen", "cover", "Cover open", "Close the cover."),
    "media-empty": ConditionInfo(
        "error", "inputMediaSupplyEmpty", "input", "Out of paper", "Load paper in the tray."
    ),
    "media-needed": ConditionInfo(
        "error",
        "inputMediaChangeRequest",
        "input",
        "Other paper needed",
        "Load it, and tell the printer what is in the tray.",
    ),
    "toner-empty": ConditionInfo(
        "error", "markerTonerEmpty", "markerSupplies", "Out of toner", "Replace the cartridge."
    ),
    "marker-supply-empty": ConditionInfo(
        "error", "subunitEmpty", "markerSupplies", "A supply is empty", "Replace it."
    ),
    "marker-waste-full": ConditionInfo(
        "error", "markerWasteTonerReceptacleFull", "markerSupplies", "Waste box full", "Replace it."
    ),
    "input-tray-missing": ConditionInfo(
        "error", "inputMediaTrayMissing", "input", "Tray missing", "Push the tray in."
    ),
    "output-area-full": ConditionInfo(
        "error", "outputMediaTrayFull", "output", "Output bin full", "Take the printed sheets out."
    ),
    "connecting-to-device": ConditionInfo(
        "error",
        "subunitOffline",
        "generalPrinter",
        "Engine not found",
        "Check that it is plugged in and switched on.",
    ),
    "configuration-change": ConditionInfo(
        "error",
        "other",
        "generalPrinter",
        "New certificate",
        "If it is the printer's own, put this option in the board file and restart.",
    ),
    "other": ConditionInfo(
        "error", "other", "generalPrinter", "Engine fault", "Switch it off and on again."
    ),
    "storage-missing": ConditionInfo(
        "error", "subunitMissing", "hostResourcesMIBStorageTable", "Storage missing", "Put it back."
    ),
    "storage-full": ConditionInfo(
        "error",
        "subunitFull",
        "hostResourcesMIBStorageTable",
        "Storage full",
        "Delete stored or held jobs.",
    ),
    "storage-unrecoverable-failure": ConditionInfo(
        "error",
        "subunitUnrecoverableFailure",
        "hostResourcesMIBStorageTable",
        "Storage cannot be written",
        "Check the storage, or replace it.",
    ),
    "toner-low": ConditionInfo(
        "warning", "markerTonerAlmostEmpty", "markerSupplies", "Toner low", "Order a new cartridge."
    ),
    "marker-supply-low": ConditionInfo(
        "warning", "subunitAlmostEmpty", "markerSupplies", "A supply is low", "Order a new one."
    ),
    "media-low": ConditionInfo(
        "warning", "inputMediaSupplyLow", "input", "A tray is low or empty", "Load more paper."
    ),
    "unknown": ConditionInfo(
        "warning", "other", "generalPrinter", "Printer notice", "See the printer's own panel."
    ),
    "storage-almost-full": ConditionInfo(
        "warning",
        "subunitAlmostFull",
        "hostResourcesMIBStorageTable",
        "Storage almost full",
        "Delete stored jobs that nobody needs.",
    ),
    "storage-life-almost-over": ConditionInfo(
        "warning",
        "subunitLifeAlmostOver",
        "hostResourcesMIBStorageTable",
        "Storage worn",
        "Replace it soon.",
    ),
}
