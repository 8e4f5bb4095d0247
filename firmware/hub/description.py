"""The hub's Printer attributes: a printer's, with what the fleet and PWG 5100.18 add."""

from collections.abc import Sequence
from typing import Any

from firmware.hub.paper import ready_cols
from firmware.ipp.message import Value
from firmware.output.fleet import constraints, resources
from firmware.output.fleet.devices import OutputDevice
from firmware.output.fleet.output import MODES, fleet_output
from firmware.output.fleet.profile import composite, with_margins
from firmware.printer.attributes import description
from firmware.printer.attributes.description import Address
from firmware.printer.printer import Printer
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.templates import Scope

BADGE_LOOKUP = "/badges/lookup"
BADGE_ENROLMENT = "/badges/enrol"
SIGN_IN = "/badges/sign-in"
MAX_LISTED = 32  # alerts, supplies and ICC profiles
_LISTS = (
    ("printer-alert", "printer-alert-description"),
    ("printer-supply", "printer-supply-description"),
    tuple(f"marker-{each}" for each in ("names", "colors", "levels", "types")),
)


class HubDescription:
    """The hub's Printer attributes, for the whole fleet or for one device.

    With `only`, it describes the hub as it would be with just that device (section 8.4).
    """

    def __init__(self, hub: Printer, only: OutputDevice | None = None) -> None:
        self._hub = hub
        self._output = fleet_output(hub)
        self._only = only

    def _devices(self) -> Sequence[OutputDevice]:
        return [self._only] if self._only else self._output.fleet.devices()

    def configuration(self, printer: Printer, capabilities: Capabilities) -> dict[str, Any]:
        base, devices = description.configuration(printer, capabilities), self._devices()
        added = {name: row for name, row in capabilities.board.templates.items() if row}
        absent = set(capabilities.board.templates) - set(added)
        if "proof-copies" in absent:
            absent.add("proof-and-suspend")

        def amended(name: str, *more: str) -> dict[str, list[str]]:
            return {name: sorted({*base[name], *more} - absent)}

        for_documents = (name for name in added if added[name].scope >= Scope.DOCUMENT)
        return {
            **base,
            **amended("document-creation-attributes-supported", *for_documents),
            **amended("ipp-features-supported", "infrastructure-printer"),
            **amended("job-creation-attributes-supported", *added),
            **amended("job-settable-attributes-supported"),
            **amended("printer-get-attributes-supported", "output-device-uuid"),
            **amended("which-jobs-supported", "fetchable"),
            "fetch-document-attributes-supported": [
                "compression-accepted",
                "document-format-accepted",
            ],
            **_constraints(devices),
            "output-device-supported": [device.name for device in devices],
            "output-device-uuid-supported": [device.uuid for device in devices],
            "printer-icc-profiles": _icc_profiles(devices),
            "printer-mode-supported": MODES,
            "printer-static-resource-k-octets-supported": resources.K_OCTETS,
        }

    def ready_media(self, printer: Printer) -> dict[str, Any]:
        capabilities = self._capabilities()
        board, catalog = capabilities.board, capabilities.catalog
        papers = []
        for said in {_ready_key(d): d.attributes for d in self._devices()}.values():
            for col in ready_cols(said):
                papers.append(
                    catalog.from_col(with_margins(col, board), capabilities.default_media)
                )
        loaded = [paper for paper in dict.fromkeys(papers) if paper]
        return {
            "media-col-ready": [paper.ready_col() for paper in loaded],
            "media-ready": [paper.name for paper in loaded],
        }

    def addresses(self, printer: Printer, address: Address) -> dict[str, Any]:
        """The attributes that hold URIs.

        The hub offers only ipps, but icons and strings keep the scheme that the client used.
        """
        secure = address._replace(secure=True)
        return {
            **description.addresses(printer, address),
            "platen-badge-enrolment-uri": secure.url(BADGE_ENROLMENT),
            "platen-badge-lookup-uri": secure.url(BADGE_LOOKUP),
            "platen-sign-in-uri": secure.url(SIGN_IN),
            "printer-more-info": secure.url("/"),
            "printer-static-resource-directory-uri": secure.url(resources.folder_of(self._only)),
            "printer-supply-info-uri": secure.url("/"),
            "printer-uri-supported": [secure.printer_uri],
            "printer-xri-supported": [xri(printer, secure.printer_uri)],
            "uri-authentication-supported": [_authentication(printer)],
            "uri-security-supported": ["tls"],
        }

    def state(self, printer: Printer) -> dict[str, Any]:
        described = description.state(printer)
        # Trays are a device's, and are in its own attributes.
        del described["printer-input-tray"]
        own_alerts = described["printer-alert-description"] if printer.status.conditions else []
        for names in _LISTS:
            rows = self._rows(names)
            if own_alerts and names == _LISTS[0]:
                rows[:0] = zip(described["printer-alert"], own_alerts, strict=True)
            columns = map(list, zip(*rows[:MAX_LISTED], strict=True))
            described.update(zip(names, columns, strict=False))
        free = self._output.resources.k_octets_free(resources.folder_of(self._only))
        return {**described, "printer-static-resource-k-octets-free": free}

    def of_one_device(self, address: Address, language: str) -> dict[str, Any]:
        """The attributes for one device, which replace those of the whole fleet."""
        hub, device, capabilities = self._hub, self._only, self._capabilities()
        assert device
        state, reasons, message = hub.status.combined_with(self._output.report_on([device]))
        own = {
            "printer-icons": device.attributes.get("printer-icons"),
            "printer-input-tray": device.attributes.get("printer-input-tray"),
            "printer-strings-uri": device.strings.get(language) or device.strings.get("en"),
        }
        return {
            **self.configuration(hub, capabilities),
            **self.addresses(hub, address),
            **self.state(hub),
            **description.time(hub),
            **{name: value for name, value in own.items() if value},
            "printer-state": state,
            "printer-state-message": message,
            "printer-state-reasons": reasons,
        }

    def templates(self) -> dict[str, Any]:
        return {**self._capabilities().attributes(), **self.ready_media(self._hub)}

    def database(self) -> list[dict[str, Any]]:
        return self._capabilities().catalog.database()

    def _capabilities(self) -> Capabilities:
        if self._only:
            return self._hub.settings.capabilities_of(composite([self._only.profile]))
        return self._hub.settings.capabilities

    def _rows(self, names: Sequence[str]) -> list[tuple[Any, ...]]:
        """Joins the devices' parallel lists into rows, devices in trouble first.

        With several devices, each row is labelled with its device's name.
        """
        devices = sorted(self._devices(), key=lambda device: not device.reasons)[:MAX_LISTED]
        label = 0 if names[0] == "marker-names" else 1
        rows = []
        for device in devices:
            columns = [device.attributes.get(name, ()) for name in names]
            for row in map(list, zip(*columns, strict=False)):
                if len(devices) > 1:
                    row[label] = f"{device.name}: {row[label]}"
                rows.append(tuple(row))
        return rows


def _constraints(devices: Sequence[OutputDevice]) -> dict[str, Any]:
    """The devices' constraints, less those whose values another device can print together."""
    profiles = [each for each in dict.fromkeys(d.profile for d in devices) if each.attributes]
    every = (constraint for each in profiles for constraint in each.constraints)
    return constraints.attributes(c for c in every if all(p.cannot_print(c) for p in profiles))


def _icc_profiles(devices: Sequence[OutputDevice]) -> list[Value]:
    found = (each for d in devices for each in d.attributes.collections("printer-icc-profiles"))
    return list(dict.fromkeys(found))[:MAX_LISTED]


def xri(printer: Printer, uri: str) -> dict[str, str]:
    """One value of `printer-xri-supported` or `system-xri-supported`."""
    return {"xri-uri": uri, "xri-authentication": _authentication(printer), "xri-security": "tls"}


def _authentication(printer: Printer) -> str:
    return "digest" if printer.settings["platen-digest-enabled"] else "basic"


def _ready_key(device: OutputDevice) -> tuple[bytes | None, ...]:
    return tuple(map(device.attributes.encoded.get, ("media-col-ready", "media-ready")))
