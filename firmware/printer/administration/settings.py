"""Printer attributes that can be set (RFC 3380). A change is atomic, and is saved."""

import re
from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any, NamedTuple

from firmware.ipp import registry
from firmware.ipp.codes import Status
from firmware.ipp.direction_controls import without_direction_controls
from firmware.ipp.languages import languages_in, with_each_text, with_languages
from firmware.ipp.message import Range, Tag
from firmware.printer.base import set_faults
from firmware.printer.base.board import Board
from firmware.printer.base.clock import as_datetime
from firmware.printer.base.context import PrinterContext
from firmware.printer.base.errors import Refusal
from firmware.printer.base.store import Change
from firmware.printer.base.user import User
from firmware.printer.jobs import history, release, rights
from firmware.printer.tickets import media
from firmware.printer.tickets.capabilities import Capabilities, hardware_supports
from firmware.printer.tickets.limits import PolicyLimits
from firmware.printer.tickets.media import Media
from firmware.printer.tickets.media_spelling import respelled_setting
from firmware.printer.tickets.templates import NO_DEFAULT, TEMPLATES


class Setting(NamedTuple):
    """The definition of a settable attribute: its initial value, and the values it may take."""

    initial: Any
    # The values that it may take, or a test of them. Any that has the syntax, if None.
    allowed: list[str] | Callable[[Any], Any] | None = None


def _is_contact(value: Any) -> bool:
    if not {"contact-name", "contact-uri"} <= set(value):
        raise Refusal(Status.BAD_REQUEST, "A contact needs both contact-name and contact-uri.")
    return not any(isinstance(member, Tag) for member in value.values())


_HOST = re.compile(r"[\w.-]{1,253}", re.ASCII)
_GEO = re.compile(r"geo:-?\d+(\.\d+)?,-?\d+(\.\d+)?(,-?\d+(\.\d+)?)?(;\S*)?")

HUB_ONLY = "platen-hub-only"  # a setting of printers with an engine
_NOTE = "printer-message-from-operator"
DESCRIPTIVE: dict[str, Setting] = {
    "job-history-attributes-configured": Setting(
        history.ATTRIBUTES, lambda names: history.ESSENTIAL <= set(names) <= set(history.ATTRIBUTES)
    ),
    "job-history-interval-configured": Setting(
        history.INTERVALS.upper, lambda seconds: seconds >= history.INTERVALS.lower
    ),
    "job-password-length-supported": Setting(
        release.LENGTHS,
        lambda span: release.LENGTHS.lower <= span.lower and span.upper <= release.LENGTHS.upper,
    ),
    "job-password-repertoire-configured": Setting("iana_utf-8_any", list(release.REPERTOIRES)),
    "job-password-repertoire-supported": Setting(
        list(release.REPERTOIRES), list(release.REPERTOIRES)
    ),
    "job-release-action-default": Setting("none", ["none", "button-press", "owner-authorized"]),
    "multiple-operation-time-out": Setting(300, lambda seconds: 1 <= seconds <= 3600),
    "multiple-operation-time-out-action": Setting(
        "abort-job", ["abort-job", "hold-job", "process-job"]
    ),
    "platen-digest-enabled": Setting(False),
    "platen-host-names": Setting(None, lambda names: all(map(_HOST.fullmatch, names))),
    "platen-sign-in-required": Setting(False),
    "printer-asset-tag": Setting(b""),
    "printer-contact-col": Setting(Tag.UNKNOWN, _is_contact),
    "printer-dns-sd-name": Setting("", str.strip),
    "printer-geo-location": Setting(Tag.UNKNOWN, _GEO.fullmatch),
    "printer-info": Setting(""),
    "printer-location": Setting(""),
    "printer-message-from-operator": Setting(""),
    "printer-name": Setting("", str.strip),
    "printer-organization": Setting([""]),
    "printer-organizational-unit": Setting([""]),
    "printer-service-contact-col": Setting(Tag.UNKNOWN, _is_contact),
}
SETTABLE = sorted(
    [
        *DESCRIPTIVE,
        *(f"{name}-default" for name, each in TEMPLATES.items() if each.default is not NO_DEFAULT),
        *(f"{name}-supported" for name, each in TEMPLATES.items() if each.narrowable),
        *("media-col-default", "media-col-ready", "media-ready"),
    ]
)
# Whoever loads the paper says what it is.
FOR_OPERATORS = {"media-col-ready", "media-ready", "printer-message-from-operator"}


class Settings:
    """A Printer's settings, read by attribute name, and the capabilities that follow from them."""

    def __init__(self, context: PrinterContext, initial_name: str) -> None:
        self._context = context
        self.initial_name = initial_name  # until an administrator renames the printer
        stored = context.journal.get("printer", "settings") or {}
        self._values: dict[str, Any] = with_languages(
            with_each_text(stored, without_direction_controls),
            context.journal.get("printer", "settings-languages") or (),
        )
        self.descriptive = dict(DESCRIPTIVE)  # an output may add its own
        self.revision = 0
        self.refresh()
        context.on_reconfigure.append(self.refresh)

    def refresh(self) -> None:
        """Rebuilds the capabilities, and advances `revision`.

        Call it when anything that the Printer's description derives from has changed.
        """
        self._by_limits: dict[PolicyLimits, Capabilities] = {}
        self.capabilities = self.capabilities_within(PolicyLimits())
        self.changed_at = self._context.clock.now()
        self.revision += 1

    def capabilities_within(self, limits: PolicyLimits) -> Capabilities:
        if limits not in self._by_limits:
            self._by_limits[limits] = Capabilities(self._context.board, self._values, limits)
        return self._by_limits[limits]

    def capabilities_of(self, board: Board) -> Capabilities:
        """The capabilities that another board would have under these settings."""
        return Capabilities(board, self._values)

    def __getitem__(self, name: str) -> Any:
        if name in self._values:
            return self._values[name]
        if name in ("printer-dns-sd-name", "printer-info"):
            return registry.repair(self["printer-name"], registry.REGISTRY[name].octets)
        if name == "printer-name":
            return self.initial_name
        return self.descriptive[name].initial

    def is_on(self, name: str) -> bool:
        """Whether this Printer has a yes-or-no setting of that name, and it is on."""
        return name in self.descriptive and bool(self[name])

    @property
    def settable(self) -> list[str]:
        return sorted({*SETTABLE, *self.descriptive})

    @property
    def message_set_at(self) -> datetime | None:
        return self._values.get("printer-message-date-time")

    @property
    def message_has_no_value(self) -> bool:
        """Whether the operator's message was taken away with `no-value` (RFC 3380 section 5.1)."""
        return not self[_NOTE] and bool(self._values.get("message-has-no-value"))

    def loaded(self) -> list[Media]:
        """The paper in each of the board's trays."""
        return self.capabilities.loaded

    def supported_values(self, by: User) -> dict[str, Any]:
        """All the values that each settable "xxx-supported" could hold (RFC 3380 section 4.3)."""
        rights.require_admin(by, "see the printer's possible settings")
        board = self._context.board
        return {
            **{
                f"{name}-supported": hardware_supports(board, name)
                for name, template in TEMPLATES.items()
                if template.narrowable
            },
            "job-password-length-supported": release.LENGTHS,
            "job-password-repertoire-supported": list(release.REPERTOIRES),
        }

    async def change(self, asked: Mapping[str, Any], by: User) -> None:
        """Checks and saves new values: all of them, or none.

        Tag.DELETE_ATTRIBUTE, or any other out-of-band value, resets a setting to its initial value.
        """
        require = rights.require_operator if set(asked) <= FOR_OPERATORS else rights.require_admin
        require(by, "change the printer's settings")
        async with self._context.lock:
            values = self._with(with_each_text(dict(asked), without_direction_controls))
            await self._context.journal.save(
                Change("printer", "settings", values),
                Change("printer", "settings-languages", list(languages_in(values)) or None),
            )
            self._values = values
            self.refresh()
        paper = not set(asked).isdisjoint({"media-col-ready", "media-ready"})
        self._context.raise_event(f"printer-{'media' if paper else 'config'}-changed")
        self._context.changed()

    def _with(self, asked: Mapping[str, Any]) -> dict[str, Any]:
        values = dict(self._values)
        bare = Capabilities(self._context.board, {})
        faults, wrong = set_faults.unsettable(asked, self.settable), {}
        for given in (name for name in asked if name not in faults):
            name, value = respelled_setting(given, asked[given], bare)
            stored = "media-col-ready" if name == "media-ready" else name
            if name in ("media-default", "media-col-default"):
                values.pop("media-default", None)
                values.pop("media-col-default", None)
            if isinstance(value, Tag) or value is None:
                values.pop(stored, None)
                continue
            if stored == "media-col-ready":
                value = self._trays(name, value, bare)
            if value is not None and self._is_possible(stored, value, bare):
                values[stored] = value
            else:
                wrong[given] = self._unsupported(given, asked[given], bare)
        # A real size that the printer lacks is a conflict (RFC 3380 section 4.1.1).
        if not faults and len(wrong) == 1 and media.dimensions(str(wrong.get("media-default"))):
            raise _conflict(wrong, Capabilities(self._context.board, values).attributes())
        set_faults.refuse(faults, wrong)
        _refuse_two_default_papers(asked, bare)
        self._refuse_conflicts(values)
        if _NOTE in asked:
            values["message-has-no-value"] = asked[_NOTE] is Tag.NO_VALUE
            values["printer-message-date-time"] = as_datetime(self._context.clock.now())
        return values

    def _unsupported(self, name: str, value: Any, bare: Capabilities) -> Any:
        """Of a value that is not possible, the part to blame: in a list, only the strangers."""
        if not isinstance(value, list):
            return value
        if name == "job-history-attributes-configured":
            offered: Any = history.ATTRIBUTES
        elif name in self.descriptive:
            offered = self.descriptive[name].allowed
        elif name in ("media-ready", "media-supported"):
            offered = [each for each in value if bare.accepts("media", each)]
        else:
            offered = bare.supported.get(name.rpartition("-")[0]) if "-col" not in name else None
        return [
            each for each in value if isinstance(offered, list) and each not in offered
        ] or value

    def _trays(self, name: str, value: list[Any], bare: Capabilities) -> list[Any] | None:
        """The new `media-col-ready` of all trays, or None if an entry is not possible.

        Entries name their tray, or else come in the trays' order. Other trays stay as they are.
        """
        trays = {paper.source: paper for paper in self.loaded()}
        cols = [{"media-size-name": size} for size in value] if name == "media-ready" else value
        for position, col in enumerate(cols):
            source = col.get("media-source", list(trays)[position] if position < len(trays) else "")
            if source not in trays:
                return None
            paper = bare.catalog.from_col({**trays[source].col(), **_sized(col)}, trays[source])
            if paper is None or not paper.type or not paper.color:
                return None
            trays[source] = paper
        return [paper.col() for paper in trays.values()]

    def _is_possible(self, name: str, value: Any, bare: Capabilities) -> bool:
        if name == "media-col-ready":
            return True
        if not _is_well_formed(name, value):
            return False
        if (name, value) == ("job-release-action-default", "button-press"):
            return self._context.has_panel
        if name in self.descriptive:
            allowed = self.descriptive[name].allowed
            if isinstance(allowed, list):
                return set(value if isinstance(value, list) else [value]) <= set(allowed)
            return allowed is None or bool(allowed(value))
        template, _, kind = name.rpartition("-")
        if kind == "default":
            return bare.accepts(template, value)
        offered = bare.supported[template]
        if isinstance(offered, Range):
            return bool(value.lower == offered.lower and value.upper <= offered.upper)
        return all(each in offered for each in value) and _keeps_essentials(template, value)

    def _refuse_conflicts(self, values: Mapping[str, Any]) -> None:
        after = Capabilities(self._context.board, values)
        conflicts = {
            name: value
            for name, value in values.items()
            if name.endswith("-default")
            and name.removesuffix("-default") in TEMPLATES
            and not after.accepts(name.removesuffix("-default"), value)
        }
        configured, offered = (f"job-password-repertoire-{e}" for e in ("configured", "supported"))
        repertoire = values.get(configured, DESCRIPTIVE[configured].initial)
        if repertoire not in values.get(offered, release.REPERTOIRES):
            conflicts[configured] = repertoire
        if conflicts:
            raise _conflict(conflicts, {**values, **after.attributes()})


def _conflict(chosen: Mapping[str, Any], attributes: Mapping[str, Any]) -> Refusal:
    """The refusal of defaults that are not supported. It names each with its supported values."""
    lists = (
        f"{name.rpartition('-')[0].replace('media-col', 'media')}-supported" for name in chosen
    )
    message = f"{', '.join(chosen)} would not be among the supported values."
    blamed = {**chosen, **{name: attributes[name] for name in lists}}
    return Refusal(Status.CONFLICTING_ATTRIBUTES, message, blamed)


def _refuse_two_default_papers(asked: Mapping[str, Any], bare: Capabilities) -> None:
    """`media-default` and `media-col-default` must be one paper (PWG 5100.7 section 6.9.37)."""
    names = ("media-default", "media-col-default")
    given = {name: asked[name] for name in names if not isinstance(asked.get(name), Tag | None)}
    if len(given) == 2:
        alone = (dict([respelled_setting(name, value, bare)]) for name, value in given.items())
        if len({Capabilities(bare.board, each).default_media.name for each in alone}) > 1:
            message = "media-default and media-col-default are not the same paper."
            raise Refusal(Status.CONFLICTING_ATTRIBUTES, message, given)


def _sized(col: Mapping[str, Any]) -> dict[str, Any]:
    """Adds the dimensions of a named size, so that they replace those of the earlier paper."""
    name = col.get("media-size-name")
    if "media-size" in col or not isinstance(name, str):
        return dict(col)
    width, length = media.dimensions(name) or (0, 0)
    return {**col, "media-size": {"x-dimension": width, "y-dimension": length}}


def _is_well_formed(name: str, value: Any) -> bool:
    """Whether the value has the attribute's syntax.

    The web page and the first-boot file do not come through the IPP decoder.
    """
    try:
        return bool(registry.plain(registry.attribute(name, value)) == value)
    except (ValueError, TypeError, KeyError, AttributeError):
        return False


def _keeps_essentials(template: str, values: list[Any]) -> bool:
    if template == "media":
        return any(not name.startswith("custom_m") for name in values)
    essential = {"finishings": 3, "job-hold-until": "no-hold", "job-sheets": "none", "number-up": 1}
    return template not in essential or essential[template] in values
