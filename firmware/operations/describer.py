"""Answers `requested-attributes` for the Printer. Attributes stay encoded until they change."""

from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import Any, Protocol

from firmware.ipp import codec, registry
from firmware.ipp.languages import languages_in, without_languages
from firmware.ipp.message import Group, GroupTag
from firmware.operations import cups_queue
from firmware.printer.attributes import description
from firmware.printer.attributes.description import Address
from firmware.printer.base.user import User
from firmware.printer.printer import Printer
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.templates import Scope

DESCRIPTION = frozenset({"all", "printer-description"})
TEMPLATE = frozenset({"all", "job-template"})
# These are long, and are sent only when asked for by name.
BY_NAME: frozenset[str] = frozenset()
_SUBSCRIBING = ("notify-", "charset-supported", "generated-natural-language-supported")
_DATABASES = ("finishings-col-database", "media-col-database")
_WHOLE = slice(0, None)


class DescriptionSource(Protocol):
    """The source of a Printer's attributes. The default is the module `description`."""

    def configuration(self, printer: Printer, capabilities: Capabilities) -> dict[str, Any]: ...

    def ready_media(self, printer: Printer) -> dict[str, Any]: ...

    def addresses(self, printer: Printer, address: Address) -> dict[str, Any]: ...

    def state(self, printer: Printer) -> dict[str, Any]: ...


class Listed(Protocol):
    """An operation, as `operations-supported` needs it."""

    def is_meant_for(self, user: User) -> bool: ...


class _Part:
    """A set of attributes that change together, with the group names that request them all."""

    def __init__(self, groups: frozenset[str], values: Mapping[str, Any]) -> None:
        self._groups = groups
        self._values = values
        self._encoded: dict[str, bytes] = {}
        self._whole: bytes | None = None

    def select(self, requested: frozenset[str]) -> bytes:
        if self._groups.isdisjoint(requested):
            return b"".join([self._encode(name) for name in self._values if name in requested])
        if self._whole is None:
            self._whole = b"".join(map(self._encode, self._values))
        return self._whole

    def without(self, names: Collection[str]) -> "_Part":
        if self._values.keys().isdisjoint(names):
            return self
        rest = _Part(self._groups, {n: v for n, v in self._values.items() if n not in names})
        rest._encoded = self._encoded
        return rest

    def paged(self, span: slice) -> "tuple[_Part, _Part]":
        """This part without its databases, and a part of those cut to the span."""
        cut = {name: self._values[name][span] for name in _DATABASES if name in self._values}
        return self.without(cut), _Part(self._groups, cut)

    def _encode(self, name: str) -> bytes:
        if name not in self._encoded:
            attribute = registry.attribute(name, self._values[name])
            self._encoded[name] = codec.encode_attributes([attribute])
        return self._encoded[name]


class Describer:
    """Builds the Printer attributes of a response, and caches them in encoded form."""

    def __init__(
        self,
        printer: Printer,
        operations: Mapping[int, Listed],
        source: DescriptionSource,
        cups_operations: Mapping[int, Listed] | None = None,
    ) -> None:
        self._source = source
        self._printer = printer
        self._operations = operations
        self._cups_operations = cups_operations or operations
        # Each cache's first argument is whatever changes when its attributes do.
        self._configured = lru_cache(maxsize=4)(self._configuration)
        self._addressed = _cached(8, lambda address: source.addresses(printer, address))
        self._state = _cached(1, lambda: source.state(printer))
        self._time = _cached(1, lambda: description.time(printer))

    def describe(
        self,
        requested: frozenset[str],
        address: Address,
        user: User | None = None,
        span: slice = _WHOLE,
    ) -> Group:
        """The requested Printer attributes. With a user, only what their policy and role allow.

        `span` is the part of each database that is wanted (PWG 5100.13 section 8.2).
        """
        printer = self._printer
        settings = printer.settings.revision
        parts = [
            *self._configured(settings, user),
            self._addressed(settings, address),
            self._state(printer.revision),
            self._time((int(printer.clock.now()), printer.clock.up_time())),
        ]
        if address.path == cups_queue.PATH:
            parts = self._as_cups_queue(parts, address, user)
        if span != _WHOLE:
            parts = [page for part in parts for page in part.paged(span)]
        return Group(GroupTag.PRINTER, encoded=b"".join([part.select(requested) for part in parts]))

    def _as_cups_queue(
        self, parts: list[_Part], address: Address, user: User | None
    ) -> list[_Part]:
        printer = self._printer
        capabilities = printer.policy.capabilities(user) if user else printer.settings.capabilities
        # CUPS's commands pass over a text that comes with its language.
        settings = {name: printer.settings[name] for name in printer.settings.descriptive}
        described = {
            path[0]: without_languages(settings[path[0]]) for path in languages_in(settings)
        }
        described |= cups_queue.printer_attributes(printer, capabilities, address.printer_uri)
        described["operations-supported"] = _offered(self._cups_operations, user)
        template = cups_queue.template_attributes(capabilities)
        rest = [part.without({*described, *template}) for part in parts]
        return [*rest, _Part(DESCRIPTION, described), _Part(TEMPLATE, template)]

    def _configuration(self, _revision: int, user: User | None) -> list[_Part]:
        printer = self._printer
        capabilities = printer.policy.capabilities(user) if user else printer.settings.capabilities
        described = self._source.configuration(printer, capabilities)
        described["operations-supported"] = _offered(self._operations, user)
        notify = {
            name: described.pop(name) for name in list(described) if name.startswith(_SUBSCRIBING)
        }
        ready = _allowed(self._source.ready_media(printer), capabilities)
        template = {**capabilities.attributes(), **ready}
        for_documents = {
            name: template.pop(name)
            for name in list(template)
            if (row := capabilities.templates.get(name.rpartition("-")[0]))
            and row.scope >= Scope.DOCUMENT
        }
        return [
            _Part(DESCRIPTION, described),
            _Part(DESCRIPTION | {"subscription-template"}, notify),
            _Part(TEMPLATE, template),
            _Part(TEMPLATE | {"document-template"}, for_documents),
            _Part(BY_NAME, {"media-col-database": capabilities.catalog.database()}),
        ]


def _offered(operations: Mapping[int, Listed], user: User | None) -> list[int]:
    return sorted(code for code, each in operations.items() if not user or each.is_meant_for(user))


def _allowed(ready: Mapping[str, Any], capabilities: Capabilities) -> dict[str, Any]:
    """Filters the ready media to what may be asked for, as iOS chooses from these lists."""
    allowed = dict(ready)
    for name in ("media", "media-col"):
        if isinstance(loaded := ready.get(f"{name}-ready"), list):
            allowed[f"{name}-ready"] = [each for each in loaded if capabilities.accepts(name, each)]
    return allowed


def _cached(size: int, read: Callable[..., Mapping[str, Any]]) -> Callable[..., _Part]:
    return lru_cache(maxsize=size)(lambda _revision, *more: _Part(DESCRIPTION, read(*more)))
