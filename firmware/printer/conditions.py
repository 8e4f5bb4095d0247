"""What can be the matter with the printer, and how each is told: to IPP, and to a person."""

from typing import NamedTuple


class Condition(NamedTuple):
    severity: str  # the suffix of its printer-state-reasons keyword: error, warning or report
    code: str  # prtAlertCode and prtAlertGroup (RFC 3805, PWG 5100.9)
    group: str
    title: str
    remedy: str


CONDITIONS = {
    "media-jam": Condition(
        "error", "jam", "mediaPath", "Paper jam", "Open the cover and pull the paper out."
    ),
    "cover-open": Condition("error", "coverOpen", "cover", "Cover open", "Close the cover."),
    "media-empty": Condition(
        "error", "subunitEmpty", "input", "Out of paper", "Load paper in the tray."
    ),
    "media-needed": Condition(
        "error",
        "inputMediaChangeRequest",
        "input",
        "Other paper needed",
        "Load it, and tell the printer what is in the tray.",
    ),
    "toner-empty": Condition(
        "error", "markerTonerEmpty", "markerSupplies", "Out of toner", "Replace the cartridge."
    ),
    "marker-supply-empty": Condition(
        "error", "subunitEmpty", "markerSupplies", "A supply is empty", "Replace it."
    ),
    "output-area-full": Condition(
        "error", "subunitFull", "output", "Output bin full", "Take the printed sheets out."
    ),
    "connecting-to-device": Condition(
        "error",
        "subunitOffline",
        "generalPrinter",
        "Engine not found",
        "Check that it is plugged in and switched on.",
    ),
    "other": Condition(
        "error", "other", "generalPrinter", "Engine fault", "Switch it off and on again."
    ),
    "storage-missing": Condition(
        "error", "subunitMissing", "hostResourcesMIBStorageTable", "Storage missing", "Put it back."
    ),
    "storage-full": Condition(
        "error",
        "subunitFull",
        "hostResourcesMIBStorageTable",
        "Storage full",
        "Delete stored or held jobs.",
    ),
    "storage-unrecoverable-failure": Condition(
        "error",
        "subunitUnrecoverableFailure",
        "hostResourcesMIBStorageTable",
        "Storage cannot be written",
        "Check the storage, or replace it.",
    ),
    "toner-low": Condition(
        "warning", "markerTonerAlmostEmpty", "markerSupplies", "Toner low", "Order a new cartridge."
    ),
    "marker-supply-low": Condition(
        "warning", "subunitAlmostEmpty", "markerSupplies", "A supply is low", "Order a new one."
    ),
    "storage-almost-full": Condition(
        "warning",
        "subunitAlmostFull",
        "hostResourcesMIBStorageTable",
        "Storage almost full",
        "Delete stored jobs that nobody needs.",
    ),
    "storage-life-almost-over": Condition(
        "warning",
        "subunitLifeAlmostOver",
        "hostResourcesMIBStorageTable",
        "Storage worn",
        "Replace it soon.",
    ),
}
