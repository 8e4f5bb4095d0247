"""The Printer as IPP attributes, in three parts by how often they change.

The group `job-template` comes from `Capabilities.attributes`.
"""

import uuid
from typing import Any, NamedTuple

from firmware import __version__
from firmware.ipp.message import Range, Resolution, Tag
from firmware.printer.attributes import job_attributes, subunits
from firmware.printer.attributes.listing import WHICH_JOBS
from firmware.printer.base.clock import as_datetime
from firmware.printer.jobs import history, job_request, release
from firmware.printer.printer import Printer
from firmware.printer.requests.job_control import JOB_SETTABLE
from firmware.printer.state import subscription
from firmware.printer.state.event_attributes import NOTIFY_ATTRIBUTES
from firmware.printer.state.status import IDENTIFY_ACTIONS
from firmware.printer.tickets import templates
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.templates import Scope

PATH = "/ipp/print"
ICON_SIZES = (48, 128, 512)
STRINGS_PATH = "/strings/en.strings"
COMPRESSIONS = ["deflate", "gzip", "none"]
_CREATION = [
    "client-info",
    "ipp-attribute-fidelity",
    "job-mandatory-attributes",
    "job-name",
    "job-password",
    "job-password-encryption",
    "job-release-action",
    "job-storage",
]
_DOCUMENT_CREATION = [
    "compression",
    "document-format",
    "document-message",
    "document-metadata",
    "document-name",
    "document-password",
]
_PROCESSING = (
    "print-color-mode",
    "print-content-optimize",
    "print-rendering-intent",
    "printer-resolution",
)
_FIXED: dict[str, Any] = {
    "charset-configured": "utf-8",
    "charset-supported": ["us-ascii", "utf-8"],
    "client-info-supported": job_request.CLIENT_INFO_MEMBERS,
    "compression-supported": COMPRESSIONS,
    "document-creation-attributes-supported": sorted(
        [*_DOCUMENT_CREATION, *templates.names(Scope.DOCUMENT)]
    ),
    "document-format-default": job_request.FORMATS[0],
    "document-format-preferred": "application/pdf",
    "document-format-supported": job_request.FORMATS,
    "document-natural-language-default": "en",
    "document-natural-language-supported": ["en"],
    "document-password-supported": 1023,
    "generated-natural-language-supported": ["en"],
    "ipp-features-supported": [
        "document-object",
        "ipp-everywhere",
        "job-release",
        "job-storage",
        "page-overrides",
        "print-policy",
        "proof-and-suspend",
        "proof-print",
        "subscription-object",
    ],
    "ipp-versions-supported": ["1.0", "1.1", "2.0", "2.1", "2.2"],
    "ippget-event-life": subscription.EVENT_LIFE,
    "job-creation-attributes-supported": sorted([*_CREATION, *templates.names(Scope.JOB)]),
    "job-history-attributes-supported": history.ATTRIBUTES,
    "job-history-interval-supported": history.INTERVALS,
    "job-ids-supported": True,
    "job-k-octets-supported": Range(0, job_request.MAX_DOCUMENT_BYTES >> 10),
    "job-mandatory-attributes-supported": True,
    "job-password-encryption-supported": list(release.HASHES),
    "job-password-supported": 255,
    "job-privacy-attributes": job_attributes.PRIVATE,
    "job-privacy-scope": "default",
    "job-settable-attributes-supported": JOB_SETTABLE,
    "job-spooling-supported": "spool",
    "job-storage-disposition-supported": job_request.STORAGE_DISPOSITIONS,
    "job-storage-supported": job_request.STORAGE_MEMBERS,
    "jpeg-features-supported": ["cmyk", "icc", "progressive"],
    "jpeg-k-octets-supported": Range(0, job_request.MAX_DOCUMENT_BYTES >> 10),
    "jpeg-x-dimension-supported": Range(0, 16384),
    "jpeg-y-dimension-supported": Range(1, 16384),
    "landscape-orientation-requested-preferred": 4,  # iOS reads it
    "max-client-info-supported": job_request.MAX_CLIENTS,
    "multiple-document-jobs-supported": True,
    "natural-language-configured": "en",
    "notify-attributes-supported": NOTIFY_ATTRIBUTES,
    "notify-events-default": subscription.DEFAULT_EVENTS,
    "notify-lease-duration-default": subscription.DEFAULT_LEASE,
    "notify-lease-duration-supported": [subscription.LEASES],
    "notify-max-events-supported": subscription.MAX_EVENTS,
    "notify-pull-method-supported": ["ippget"],
    "pclm-compression-method-preferred": ["jpeg", "flate", "rle"],
    # The pipeline turns back sides as the engine needs, so clients never have to.
    "pclm-raster-back-side": "normal",
    "pwg-raster-document-sheet-back": "normal",
    "pclm-strip-height-preferred": [16],
    "pclm-strip-height-supported": 16,
    "pdf-k-octets-supported": Range(0, job_request.MAX_DOCUMENT_BYTES >> 10),
    "pdf-versions-supported": [*(f"adobe-1.{n}" for n in range(3, 8)), "iso-32000-1_2008"],
    "pdl-override-supported": "attempted",
    "preferred-attributes-supported": False,
    "printer-firmware-name": ["Platen"],
    "printer-firmware-patches": [""],
    "printer-firmware-string-version": [__version__],
    "printer-firmware-version": [__version__.encode()],
    "printer-get-attributes-supported": ["document-format", "job-storage"],
    "printer-strings-languages-supported": ["en"],
    "requesting-user-uri-supported": True,
    "which-jobs-supported": WHICH_JOBS,
}


class Address(NamedTuple):
    """The address by which a client reached the printer. URIs in the response use the same."""

    authority: str  # host and port
    secure: bool = False
    only_this_way: bool = False  # for a client that cannot read a list of URIs
    path: str = PATH
    reads_english: bool = True  # the only language that the printer has strings in

    @property
    def printer_uri(self) -> str:
        return f"{'ipps' if self.secure else 'ipp'}://{self.authority}{self.path}"

    def url(self, path: str) -> str:
        return f"{'https' if self.secure else 'http'}://{self.authority}{path}"


def configuration(printer: Printer, capabilities: Capabilities) -> dict[str, Any]:
    """The attributes that change only when `printer.settings.revision` does."""
    board, settings = printer.board, printer.settings
    color = "color" in capabilities.supported["print-color-mode"]
    actions = [name for name in release.ACTIONS if printer.has_panel or name != "button-press"]
    groups = printer.groups()
    attributes = {
        **_FIXED,
        **{name: settings[name] for name in settings.descriptive},
        **_raster(capabilities, color),
        "color-supported": color,
        "device-uuid": uuid.uuid5(uuid.NAMESPACE_URL, printer.uuid).urn,
        "job-release-action-supported": ["none", *actions],
        "job-storage-access-supported": [
            a for a in job_request.STORAGE_ACCESS if groups or a != "group"
        ],
        "notify-events-supported": ["none", *printer.subscriptions.supported],
        "pages-per-minute": board.pages_per_minute,
        "print-processing-attributes-supported": [
            name for name in _PROCESSING if name in capabilities.templates
        ],
        "printer-config-change-date-time": (
            as_datetime(settings.changed_at) if printer.clock.is_set else Tag.UNKNOWN
        ),
        "printer-config-change-time": max(1, printer.clock.up_time_at(settings.changed_at)),
        "printer-device-id": _device_id(printer),
        "printer-kind": list(board.kinds),
        "printer-make-and-model": board.make_and_model,
        "printer-serial-number": printer.serial_number,
        "printer-settable-attributes-supported": settings.settable,
        "printer-uuid": printer.uuid,
    }
    presets = [
        preset
        for preset in board.presets
        if all(capabilities.accepts(n, v) for n, v in preset.items() if n != "preset-name")
    ]
    optional = {
        "identify-actions-default": printer.has_panel and IDENTIFY_ACTIONS,
        "identify-actions-supported": printer.has_panel and IDENTIFY_ACTIONS,
        "job-presets-supported": presets,
        "job-storage-group-supported": groups,
        "mopria-certified": board.mopria_certified,
        "pages-per-minute-color": color and board.pages_per_minute,
        "printer-message-date-time": settings.message_set_at,
    }
    if settings.message_has_no_value:
        attributes["printer-message-from-operator"] = Tag.NO_VALUE
    if settings.message_set_at:
        moment = settings.message_set_at.timestamp()
        attributes["printer-message-time"] = printer.clock.up_time_at(moment)
    return {**attributes, **{name: value for name, value in optional.items() if value}}


def ready_media(printer: Printer) -> dict[str, Any]:
    """The attributes for the loaded paper, which belong with the group `job-template`."""
    loaded = printer.settings.loaded()
    return {
        "media-col-ready": [paper.ready_col() for paper in loaded],
        "media-ready": [paper.name for paper in loaded],
    }


def addresses(printer: Printer, address: Address) -> dict[str, Any]:
    """The attributes that hold the printer's URIs, for a client that came by `address`."""
    ways = [address.secure] if address.only_this_way else [False, True]
    authentication = "requesting-user-name"
    if printer.settings["platen-sign-in-required"]:
        authentication = "digest" if printer.settings["platen-digest-enabled"] else "basic"
    return {
        "printer-icons": [address.url(f"/icons/{size}.png") for size in ICON_SIZES],
        "printer-more-info": address.url("/"),
        "printer-strings-uri": address.url(STRINGS_PATH) if address.reads_english else None,
        "printer-supply-info-uri": address.url("/"),
        "printer-uri-supported": [address._replace(secure=each).printer_uri for each in ways],
        "uri-authentication-supported": [authentication] * len(ways),
        "uri-security-supported": ["tls" if secure else "none" for secure in ways],
    }


def state(printer: Printer) -> dict[str, Any]:
    """The status attributes, which change only when `printer.revision` does."""
    status, lifetime = printer.status, printer.accounting.lifetime
    return {
        "printer-impressions-completed": lifetime.impressions,
        "printer-is-accepting-jobs": status.accepting,
        "printer-media-sheets-completed": lifetime.sheets,
        "printer-pages-completed": lifetime.pages,
        "printer-state": status.state,
        "printer-state-change-date-time": as_datetime(status.changed_at),
        "printer-state-change-time": max(1, printer.clock.up_time_at(status.changed_at)),
        "printer-state-message": status.message,
        "printer-state-reasons": status.reasons,
        "queued-job-count": len(printer.queue),
        **subunits.alerts(printer),
        **subunits.supplies(printer),
        **subunits.trays(printer),
        **subunits.finishers(printer),
        **subunits.storage(printer),
    }


def time(printer: Printer) -> dict[str, Any]:
    clock = printer.clock
    return {
        "printer-current-time": as_datetime(clock.now()) if clock.is_set else Tag.UNKNOWN,
        "printer-up-time": clock.up_time(),
    }


def everything(printer: Printer, address: Address) -> dict[str, Any]:
    """All the Printer's attributes, for DNS-SD and the cloud, which show it as to a guest."""
    capabilities = printer.settings.capabilities
    return {
        **configuration(printer, capabilities),
        **capabilities.attributes(),
        **ready_media(printer),
        "media-col-database": capabilities.catalog.database(),
        **addresses(printer, address),
        **state(printer),
        **time(printer),
    }


def _raster(capabilities: Capabilities, color: bool) -> dict[str, Any]:
    """The attributes of PWG Raster, URF and PCLm.

    They must agree: Android reads one and sends another.
    """
    listed = capabilities.supported["printer-resolution"]
    # Raster comes in square pixels.
    native = [min(each[:2]) for each in listed if each[0] == each[1]] or [min(listed[0][:2])]
    dpis = sorted({*native, *(dpi // 2 for dpi in native if dpi >= 600)})
    if dpis[0] > 360:  # PWG 5102.4 section 5.1.2
        dpis.insert(0, 300)
    resolutions = [Resolution(dpi, dpi) for dpi in dpis]
    default = capabilities.defaults["printer-resolution"]
    colored = ["cmyk_8", "srgb_16", "srgb_8"] if color else []
    qualities = "-".join(map(str, capabilities.supported["print-quality"]))
    return {
        "pclm-source-resolution-default": default if default in resolutions else resolutions[-1],
        "pclm-source-resolution-supported": resolutions,
        "pwg-raster-document-resolution-supported": resolutions,
        "pwg-raster-document-type-supported": sorted(["black_1", "sgray_16", "sgray_8", *colored]),
        "urf-supported": [
            "V1.4",
            "CP1",
            *(["DM1"] if capabilities.board.duplex else []),
            f"PQ{qualities}",
            f"RS{'-'.join(map(str, dpis))}",
            *(["SRGB24"] if color else []),
            "W8",
        ],
    }


def _device_id(printer: Printer) -> str:
    fields = {
        "MFG": printer.board.make,
        "MDL": printer.board.model,
        "CMD": "PDF,PWGRaster,URF,PCLM,JPEG,PNG,TIFF,image/webp,SimpleText",
        "SN": printer.serial_number,
    }
    return "".join(
        f"{key}:{value.replace(';', ' ').replace(':', ' ')};" for key, value in fields.items()
    )
