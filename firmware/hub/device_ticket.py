"""Adapts a job's ticket to one device, and decides whether the hub must convert its documents.

Binding is late (PWG 5100.18 section 4.1.1). A document goes as it came unless the device cannot
read it, or cannot lay it out as the ticket asks. Then the hub draws it as PWG Raster, and takes out
of the ticket what it has applied.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from firmware.hub import paper
from firmware.ipp.infra import ANY_FORMAT, RASTER
from firmware.output.fleet import assignment, fit
from firmware.output.fleet.fetchable import format_of
from firmware.output.fleet.profile import Profile
from firmware.printer.attributes import description
from firmware.printer.documents.formats import PDF, TEXT, bare
from firmware.printer.jobs.job import Document, Job
from firmware.printer.printer import Printer
from firmware.printer.tickets import media, ticket
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.templates import BOOKLET_SIDES, Scope
from firmware.printer.tickets.ticket import Ticket
from firmware.render.side import Contents

_HUBS_OWN = ("job-hold-until", "job-retain-until")  # as prefixes, so also their -time and -interval
_LAYOUT = ("number-up", "orientation-requested", "overrides", "page-ranges", "print-scaling")
_WHERE_NEEDED = ("copies", "job-sheets", "page-delivery")
# With these values, nothing is asked of a device.
_PLAIN = {
    "copies": 1,
    "imposition-template": "none",
    "job-sheets": "none",
    "number-up": 1,
    "page-delivery": "system-specified",
}
_RASTERS = (RASTER, "image/urf", "application/pclm")
_RASTER_KINDS = ("pwg-raster-document-resolution-supported", "pwg-raster-document-type-supported")


class DeviceTicket:
    """A job's ticket as one device gets it, and the part that the hub applies itself."""

    def __init__(
        self, hub: Printer, job: Job, profile: Profile, ready: Sequence[Mapping[str, Any]] = ()
    ) -> None:
        """Adapts the job's ticket to `profile`. `ready` is the device's `media-col-ready`."""
        self._hub = hub
        self.job = job = job if assignment.of(job).fidelity else fit.as_printed(job, profile)
        self.profile = profile
        self.ready = ready
        self.joined: set[int] = set()  # the documents that are several PDFs, end to end
        self._allowed = hub.policy.capabilities(hub.policy.owner(job))
        # The device has its own defaults. Only those that an administrator or policy set go along.
        bare = Capabilities(hub.board, {}).default_ticket()
        chosen = {n: v for n, v in self._allowed.default_ticket().items() if v != bare.get(n)}
        self.ticket = ticket.merge(*(self._for_device(t, Scope.JOB) for t in (chosen, job.ticket)))
        self._has_own_default = "media-col" in chosen and "media-col" not in job.ticket
        if self._booklet(self.ticket):
            self.ticket["sides"] = BOOKLET_SIDES
        if self._lacks("page-delivery", self.ticket) and (facing := self._bins_facing()):
            self.ticket.setdefault("output-bin", facing[0])

    def must_choose_paper(self) -> bool:
        """Whether the hub must choose the paper for a job that names no size.

        A device knows neither the hub's default size nor which sizes the owner may have.
        """
        asked, device = self.job.ticket, self.profile.capabilities
        if "media" in asked or not media.SIZE_MEMBERS.isdisjoint(asked.get("media-col", {})):
            return False
        allowed = self._allowed.catalog
        return self._has_own_default or (
            set(allowed.names) != set(media.board_media_names(self._hub.board))
            and not set(device.catalog.names) <= set(allowed.names)
        )

    def choose_paper(self, documents: Mapping[int, Contents]) -> None:
        """Puts paper sizes in the ticket, given the documents' contents by document number."""
        allowed, asked = self._allowed, dict(self.ticket)
        if "media-col" not in self.job.ticket:
            asked.pop("media-col", None)
        default = allowed.default_media
        if not self._has_own_default:
            default = allowed.catalog.named(self.profile.capabilities.default_media.name) or default
        sized = paper.with_sizes(asked, allowed, default, self.ready, documents)
        can_vary = self.profile.takes_raster or self.profile.supports("overrides", [])
        self.ticket = self.profile.adapted(
            sized if can_vary else {**asked, "media-col": sized["media-col"]}
        )

    def must_convert(self, document: Document, accepted: Sequence[str] = ()) -> bool:
        """Whether the device cannot read the document, or cannot lay it out as asked."""
        formats = [each.lower() for each in accepted] or self.profile.formats
        kind = format_of(document).lower()
        if (formats and kind not in formats) or document.number in self.joined:
            return True
        if RASTER not in formats:
            return False
        # A printer that lists text may know only ASCII, and cut lines at the paper's edge.
        if kind == TEXT and not self.profile.is_platen:
            return True
        asked = self.whole_ticket(document)
        needed = ("number-up", "overrides", "page-ranges", *_WHERE_NEEDED, *self._booklet(asked))
        return any(self._lacks(name, asked) for name in needed) or (
            kind in _RASTERS and not self._reads_any_raster()
        )

    def would_lose_joined_files(self, document: Document) -> bool:
        """Whether the document is a PDF that would go unconverted to another maker's printer.

        Such a printer prints only the last of several PDFs that CUPS has joined.
        """
        is_pdf = format_of(document) == PDF and not document.canceled
        return is_pdf and not self.profile.is_platen and not self.must_convert(document)

    def needs_format_of(self, document: Document) -> bool:
        """Whether the hub must inspect the document, because the client did not name its format."""
        declared = document.supplied.get("document-format", ANY_FORMAT)
        # Text has pages only once there is paper for it.
        unseen = document.pages is None and document.detected != TEXT
        unsaid = bare(declared) == ANY_FORMAT
        return unsaid and unseen and bool(self.profile.formats) and not self.profile.is_platen

    def whole_ticket(self, document: Document) -> Ticket:
        """The job's ticket with the document's own on top."""
        return ticket.merge(self.ticket, self._for_device(document.ticket, Scope.DOCUMENT))

    def applied(self, asked: Ticket) -> Ticket:
        """The part of a ticket that converting carries out."""
        lacking = [name for name in _WHERE_NEEDED if self._lacks(name, asked)]
        names = (*_LAYOUT, *lacking, *self._booklet(asked))
        return {name: asked[name] for name in names if name in asked}

    def delivery(self, asked: Ticket) -> Ticket:
        """The `page-delivery` to draw with, so that the sheets come out as the ticket asks."""
        wanted = asked.get("page-delivery", "system-specified")
        if wanted == "system-specified":
            return {}
        reverse = self._lacks("page-delivery", asked)
        if reverse:
            # A device that says that a face-up bin stacks first to last reverses the job itself.
            name = asked.get("output-bin", self.profile.capabilities.defaults["output-bin"])
            in_order = any(
                each.name == name and not each.face_up for each in self.profile.board.bins
            )
            reverse = wanted.startswith("reverse") != (
                in_order and name in self.profile.face_up_bins()
            )
        return {"page-delivery": f"{'reverse' if reverse else 'same'}-order-face-down"}

    def job_ticket(self) -> Ticket:
        """The ticket for Fetch-Job, without what the hub applies by converting."""
        taken = self._taken()
        return {name: value for name, value in self.ticket.items() if name not in taken}

    def document_ticket(self, document: Document, converted: bool) -> Ticket:
        """The ticket for Fetch-Document, without what a conversion has applied."""
        own = self._for_device(document.ticket, Scope.DOCUMENT)
        if not converted:
            return ticket.merge(self._taken(), own)
        applied = self.applied(self.whole_ticket(document))
        undone: Ticket = {name: _PLAIN[name] for name in ("copies", "number-up") if name in applied}
        return {**{name: value for name, value in own.items() if name not in applied}, **undone}

    def _booklet(self, asked: Ticket) -> list[str]:
        """The attribute's name, if the ticket asks for a booklet that the device can print."""
        name = "imposition-template"
        return [name] if asked.get(name) == "booklet" and self.profile.board.duplex else []

    def _bins_facing(self) -> list[str]:
        up, face_up = self.ticket["page-delivery"].endswith("-up"), self.profile.face_up_bins()
        said = self.profile.attributes.get("output-bin-supported", ())
        return [each for each in said if (each in face_up) == up]

    def _taken(self) -> Ticket:
        return self.applied(self.ticket) if any(map(self.must_convert, self.job.documents)) else {}

    def _lacks(self, name: str, asked: Ticket) -> bool:
        value = asked.get(name, _PLAIN.get(name))
        return value != _PLAIN.get(name) and not self.profile.supports(name, value)

    def _reads_any_raster(self) -> bool:
        """Whether the device takes every kind of raster that the hub advertises.

        Clients draw for what the hub advertises, which may be more than this device takes.
        """
        said = self.profile.attributes
        advertised = description.configuration(self._hub, self._hub.settings.capabilities)
        return self.profile.board.sheet_back == "normal" and all(
            set(advertised[name]) <= set(said.get(name, ())) for name in _RASTER_KINDS
        )

    def _for_device(self, asked: dict[str, Any], scope: Scope) -> Ticket:
        allowed = ticket.enforce(asked, self._allowed, scope)
        if self._booklet(allowed):
            allowed["sides"] = BOOKLET_SIDES
        return self.profile.adapted(
            {n: v for n, v in allowed.items() if not n.startswith(_HUBS_OWN)}
        )
