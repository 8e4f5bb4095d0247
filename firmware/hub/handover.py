"""What a device is told of a job: its ticket, and whether the hub must convert its documents.

Binding is late (section 4.1.1). A document goes as it came unless the device cannot read it, or
cannot lay it out as the ticket asks. Then the hub draws it as PWG Raster, and takes out of the
ticket what it has applied.
"""

from collections.abc import Sequence
from typing import Any

from firmware.cloud.infra import ANY_FORMAT, RASTER
from firmware.hub.dispatch import format_of
from firmware.hub.model import Hub
from firmware.hub.profile import Profile
from firmware.printer import description, order, ticket
from firmware.printer.capabilities import Capabilities
from firmware.printer.job import Document, Job
from firmware.printer.templates import Scope
from firmware.printer.ticket import Ticket

_HUBS_OWN = ("job-hold-until", "job-retain-until")  # and their kin
_LAYOUT = ("number-up", "orientation-requested", "overrides", "page-ranges", "print-scaling")
_WHERE_NEEDED = ("copies", "job-sheets")
# With these values, nothing is asked of a device.
_PLAIN = {"copies": 1, "job-sheets": "none", "number-up": 1}
_RASTERS = (RASTER, "image/urf", "application/pclm")
_RASTER_KINDS = ("pwg-raster-document-resolution-supported", "pwg-raster-document-type-supported")


class Handover:
    def __init__(self, hub: Hub, job: Job, profile: Profile) -> None:
        self._hub = hub
        self.job = job
        self.profile = profile
        self._allowed = hub.policy.capabilities(hub.policy.owner(job))
        # The device has its own defaults. Only those that an administrator or policy set go along.
        bare = Capabilities(hub.board, {}).default_ticket()
        chosen = {n: v for n, v in self._allowed.default_ticket().items() if v != bare.get(n)}
        self.ticket = ticket.merge(*(self._for_device(t, Scope.JOB) for t in (chosen, job.ticket)))

    def must_convert(self, document: Document, accepted: Sequence[str] = ()) -> bool:
        formats = [each.lower() for each in accepted] or self.profile.formats
        kind = format_of(document).lower()
        if formats and kind not in formats:
            return True
        if RASTER not in formats:
            return False
        asked = self.whole_ticket(document)
        needed = ("number-up", "overrides", "page-ranges", *_WHERE_NEEDED)
        return any(self._lacks(name, asked) for name in needed) or (
            kind in _RASTERS and not self._reads_any_raster()
        )

    def needs_format_of(self, document: Document) -> bool:
        """Whether the hub must look inside, because the client did not say what it sent."""
        formats = self.profile.formats
        reads_all = all(each.lower() in formats for each in order.FORMATS)
        return format_of(document) == ANY_FORMAT and bool(formats) and not reads_all

    def whole_ticket(self, document: Document) -> Ticket:
        return ticket.merge(self.ticket, self._for_device(document.ticket, Scope.DOCUMENT))

    def applied(self, asked: Ticket) -> Ticket:
        """The part of a ticket that converting carries out."""
        lacking = [name for name in _WHERE_NEEDED if self._lacks(name, asked)]
        return {name: asked[name] for name in (*_LAYOUT, *lacking) if name in asked}

    def job_ticket(self) -> Ticket:
        taken = self._taken()
        return {name: value for name, value in self.ticket.items() if name not in taken}

    def document_ticket(self, document: Document, converted: bool) -> Ticket:
        own = self._for_device(document.ticket, Scope.DOCUMENT)
        if not converted:
            return ticket.merge(self._taken(), own)
        applied = self.applied(self.whole_ticket(document))
        undone: Ticket = {name: _PLAIN[name] for name in ("copies", "number-up") if name in applied}
        return {**{name: value for name, value in own.items() if name not in applied}, **undone}

    def _taken(self) -> Ticket:
        return self.applied(self.ticket) if any(map(self.must_convert, self.job.documents)) else {}

    def _lacks(self, name: str, asked: Ticket) -> bool:
        value = asked.get(name, _PLAIN.get(name))
        return value != _PLAIN.get(name) and not self.profile.says_it_does(name, value)

    def _reads_any_raster(self) -> bool:
        """Clients draw for what the hub advertises, which may be more than this device takes."""
        said = self.profile.attributes
        advertised = description.configuration(self._hub, self._hub.settings.capabilities)
        return self.profile.board.sheet_back == "normal" and all(
            set(advertised[name]) <= set(said.get(name, ())) for name in _RASTER_KINDS
        )

    def _for_device(self, asked: dict[str, Any], scope: Scope) -> Ticket:
        allowed = ticket.enforce(asked, self._allowed, scope)
        return self.profile.adapted(
            {n: v for n, v in allowed.items() if not n.startswith(_HUBS_OWN)}
        )
