"""An IPP request as an operation sees it, with the checks of RFC 8011 section 4.1."""

import re
from collections.abc import AsyncIterable, Callable, Mapping
from typing import Any, Self
from urllib.parse import urlsplit

from firmware.http import messages as http
from firmware.http.inflate import InflateError, Inflater, RatioError
from firmware.ipp import registry
from firmware.ipp.codes import Op, Status
from firmware.ipp.languages import CONFIGURED, foreign, without_languages
from firmware.ipp.message import Attribute, Group, GroupTag, Message, Tag
from firmware.ipp.registry import TooLongError, WrongSyntaxError
from firmware.operations import cups_queue, us_ascii
from firmware.operations.describer import Describer
from firmware.operations.ticket_form import check_form
from firmware.printer.attributes.description import COMPRESSIONS, Address
from firmware.printer.base.clock import Clock
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Job

Response = Message

VERSIONS = [(1, 0), (1, 1), (2, 0), (2, 1), (2, 2)]
# CUPS's own commands, given `-h HOST:PORT -d platen`, name the printer in the second way.
_TARGET = re.compile(
    rf"(?:/ipp/print|{cups_queue.PATH}|/printers(?!/\d)|/jobs)?(?:/(\d{{1,10}}))?/?", re.IGNORECASE
)
# They write the server itself as ipp://localhost/, wherever it is.
_QUEUE_URI = re.compile(r"ipp://localhost/|[^/]*//[^/]*/(printers|jobs)(/.*)?", re.IGNORECASE)
# These name no printer, and say no more than Get-Printer-Attributes does.
LISTINGS = frozenset({Op.CUPS_GET_CLASSES, Op.CUPS_GET_DEFAULT, Op.CUPS_GET_PRINTERS})
_SECRETS = ("job-password", "document-password")
_CHARSET = registry.attribute("attributes-charset", "utf-8")
_LANGUAGE = registry.attribute("attributes-natural-language", CONFIGURED)
_NEVER_IN_A_REQUEST = (Tag.NOT_SETTABLE, Tag.ADMIN_DEFINE)  # RFC 3380 section 8
# With no value, these take an operator's message away (RFC 3380 section 5).
_NOTES = ("job-message-from-operator", "printer-message-from-operator")
# These only tell about a job, so a fault in one does not stop it.
_INFORMATIVE = ("client-info", "document-metadata")


def is_ipp_path(path: str) -> bool:
    return bool(_TARGET.fullmatch(path))


def _is_for_cups_queue(message: Message) -> bool:
    operation = message.group(GroupTag.OPERATION)
    target = operation.get("printer-uri") or operation.get("job-uri")
    uri = target.values[0].data if target and target.values else None
    return message.code in LISTINGS or (isinstance(uri, str) and bool(_QUEUE_URI.fullmatch(uri)))


def group(tag: GroupTag, values: Mapping[str, Any]) -> Group:
    return Group(tag, registry.attributes(values))


def respond(
    version: tuple[int, int], request_id: int, status: Status, text: str, *groups: Group
) -> Response:
    operation = Group(GroupTag.OPERATION, [_CHARSET, _LANGUAGE])
    if text:
        operation.attributes.append(registry.attribute("status-message", text))
    nearest = max((each for each in VERSIONS if each <= version), default=VERSIONS[1])
    return Message(status, request_id, [operation, *groups], nearest)


class IppRequest:
    """One IPP request: its attributes, user and document data, and the ways to answer it."""

    def __init__(
        self, message: Message, carrier: http.Request, first_bytes: bytes, describer: Describer
    ) -> None:
        self.describer = describer
        self.message = message
        self.http = carrier
        self.address = Address(carrier.authority, carrier.secure)
        self.is_for_cups_queue = _is_for_cups_queue(message)
        if self.is_for_cups_queue:
            # `lp` joins the values of printer-uri-supported with commas, and posts to the result.
            self.address = self.address._replace(only_this_way=True, path=cups_queue.PATH)
        self.user = User()
        self.operation: dict[str, Any] = {}  # the operation attributes, as plain values
        self.language = ""  # of its names and texts, unless that is the printer's own
        self.ignored: dict[str, Any] = {}
        # For an answer that carries a document: given the encoded answer, it makes the whole body.
        self.attach: Callable[[bytes], AsyncIterable[bytes]] | None = None
        self._first_bytes = first_bytes
        self._unreadable: dict[str, Attribute] = {}
        self._job_in_uri: int | None = None

    def check(self, takes: frozenset[str]) -> None:
        """Validates the request and reads its operation attributes.

        Those not in `takes` are ignored.
        """
        groups = self.message.groups
        if self.message.request_id <= 0:
            raise Refusal(Status.BAD_REQUEST, "The request-id must be 1 or more.")
        if not groups or groups[0].tag != GroupTag.OPERATION:
            raise Refusal(Status.BAD_REQUEST, "The operation attributes must come first.")
        for each in groups:
            if len({attribute.name for attribute in each.attributes}) < len(each.attributes):
                raise Refusal(Status.BAD_REQUEST, "A group has the same attribute twice.")
        once = [
            each.tag for each in groups if each.tag != GroupTag.SUBSCRIPTION and each.attributes
        ]
        if len(set(once)) < len(once):
            raise Refusal(Status.BAD_REQUEST, "The request has the same group twice.")
        if [each.name for each in groups[0].attributes[:2]] != [_CHARSET.name, _LANGUAGE.name]:
            text = f"A request must start with {_CHARSET.name} and then {_LANGUAGE.name}."
            raise Refusal(Status.BAD_REQUEST, text)
        for attribute in groups[0].attributes:
            if attribute.name in takes:
                self.take(attribute)
            else:
                self.ignored[attribute.name] = Tag.UNSUPPORTED
            if attribute.name == _LANGUAGE.name:
                self.language = foreign(self.get(_LANGUAGE.name, ""))
        if self.language:
            self.address = self.address._replace(reads_english=False)
        charset = self.require(_CHARSET.name)
        if charset.lower() not in ("utf-8", us_ascii.CHARSET):
            blamed = {_CHARSET.name: charset}
            raise Refusal(Status.CHARSET_NOT_SUPPORTED, "The charset must be utf-8.", blamed)
        if "job-uuid" in self.ignored:  # PWG 5100.13 section 6.4.5
            raise Refusal(Status.BAD_REQUEST, "A job is named by job-id, not by job-uuid.")

    @property
    def charset(self) -> str:
        return str(self.get(_CHARSET.name, "utf-8")).lower()

    def take(self, attribute: Attribute) -> None:
        """Reads an operation attribute. One with no value counts as absent."""
        try:
            value = registry.plain(attribute, language=self.language)
        except WrongSyntaxError as error:
            if attribute.name in _INFORMATIVE:
                self._unreadable[attribute.name] = attribute
                self.ignored[attribute.name] = Tag.UNSUPPORTED
                return
            too_long = isinstance(error, TooLongError) and attribute.name != "job-password"
            status = Status.VALUE_TOO_LONG if too_long else Status.BAD_REQUEST
            raise Refusal(status, str(error), {attribute.name: Tag.UNSUPPORTED}) from None
        if not isinstance(value, Tag) or (value is Tag.NO_VALUE and attribute.name in _NOTES):
            self.operation[attribute.name] = value
        elif value in (*_NEVER_IN_A_REQUEST, Tag.DELETE_ATTRIBUTE):
            text = f"{attribute.name} has an out-of-band value that it cannot take."
            raise Refusal(Status.BAD_REQUEST, text, {attribute.name: Tag.UNSUPPORTED})

    def check_target(self) -> None:
        uri = self.operation.get("printer-uri") or self.operation.get("job-uri")
        if not uri:
            raise Refusal(Status.BAD_REQUEST, "The request has no printer-uri.")
        try:
            target = _TARGET.fullmatch(urlsplit(uri).path)
        except ValueError:
            raise Refusal(Status.BAD_REQUEST, "The printer-uri is not a URI.") from None
        if target is None:
            raise Refusal(Status.NOT_FOUND, f"The printer is at {self.address.printer_uri}.")
        self._job_in_uri = int(target[1]) if target[1] else None

    def get(self, name: str, default: Any = None) -> Any:
        return self.operation.get(name, default)

    def require(self, name: str) -> Any:
        if name not in self.operation:
            raise Refusal(Status.BAD_REQUEST, f"The request has no {name}.")
        return self.operation[name]

    @property
    def job_id(self) -> int:
        return int(self.get("job-id") or self._job_in_uri or self.require("job-id"))

    @property
    def other_owner(self) -> str | None:
        """The other user whose jobs a CUPS client means, if any.

        `cancel -u NAME` and `lpq NAME` send the name as if that person were asking.
        """
        named: str | None = self.get("requesting-user-name")
        is_other = named and named.casefold() != self.user.name.casefold()
        return named if self.is_for_cups_queue and is_other else None

    def is_of_named_owner(self, job: Job) -> bool:
        """Whether a job is one that `my-jobs` means."""
        if other := self.other_owner:
            return job.owner == other and rights.may_see(self.user, job)
        return rights.owns(self.user, job)

    def timed(self, values: dict[str, Any], clock: Clock) -> dict[str, Any]:
        """Converts the times and names among these attributes to the form that this client reads.

        CUPS's commands pass over a name that comes with its language.
        """
        if not self.is_for_cups_queue:
            return values
        return cups_queue.since_1970(without_languages(values), clock)

    def values(self, source: Group, strict: bool = False) -> dict[str, Any]:
        """A group's attributes as plain values.

        One that is unknown or has the wrong syntax is Tag.UNSUPPORTED, or with `strict` a reason to
        refuse.
        """
        values = {}
        for attribute in source.attributes:
            try:
                value = registry.plain(attribute, language=self.language)
                is_misused = isinstance(value, Tag) and value in _NEVER_IN_A_REQUEST
                values[attribute.name] = Tag.UNSUPPORTED if is_misused else value
            except WrongSyntaxError as error:
                self._unreadable[attribute.name] = attribute
                values[attribute.name] = Tag.UNSUPPORTED
                blamed = {attribute.name: Tag.UNSUPPORTED}
                # One subscription's fault is not the job's (RFC 3995 section 5.2).
                if isinstance(error, TooLongError) and source.tag != GroupTag.SUBSCRIPTION:
                    raise Refusal(Status.VALUE_TOO_LONG, str(error), blamed) from None
                if attribute.name == "page-ranges":
                    raise Refusal(Status.BAD_REQUEST, str(error), blamed) from None
        if strict and (bad := {n: v for n, v in values.items() if v is Tag.UNSUPPORTED}):
            text = f"Unknown, or of the wrong syntax: {', '.join(bad)}."
            raise Refusal(Status.VALUES_NOT_SUPPORTED, text, bad)
        if source.tag in (GroupTag.JOB, GroupTag.DOCUMENT):
            check_form(values)
        return values

    def changes(self, tag: GroupTag) -> dict[str, Any]:
        """The attributes that a Set operation asks to change. Raises Refusal if there are none.

        The model refuses those that are Tag.UNSUPPORTED, together with any other faults.
        """
        if not (changes := self.values(self.message.group(tag))):
            raise Refusal(Status.BAD_REQUEST, "The request names nothing to set.")
        return changes

    def requested(self, *default: str) -> frozenset[str]:
        return frozenset(self.get("requested-attributes", default))

    def span(self) -> slice:
        """The part of a list that `first-index` and `limit` ask for."""
        first, limit = self.get("first-index", 1), self.get("limit")
        if bad := {n: self.get(n) for n in ("first-index", "limit") if self.get(n, 1) < 1}:
            raise Refusal(Status.VALUES_NOT_SUPPORTED, f"{min(bad)} must be 1 or more.", bad)
        return slice(first - 1, limit and first - 1 + limit)

    def compression(self) -> str:
        compression: str = self.get("compression", "none")
        if compression not in COMPRESSIONS:
            text = f"The compression must be one of {', '.join(COMPRESSIONS)}."
            raise Refusal(Status.COMPRESSION_NOT_SUPPORTED, text, {"compression": compression})
        return compression

    def document(self) -> AsyncIterable[bytes]:
        """The document data that follows the attributes, decompressed."""
        data = _Data(self._first_bytes, self.http)
        compression = self.compression()
        return data if compression == "none" else _Data(b"", Inflater(data, compression))

    def ok(self, *groups: Group, status: Status = Status.OK, **operation: Any) -> Response:
        """A successful response.

        Keyword arguments are operation attributes, with underscores for hyphens.
        """
        text = ""
        if self.ignored and status is Status.OK:
            status = Status.OK_IGNORED_OR_SUBSTITUTED
            text = f"Ignored or substituted: {', '.join(self.ignored)}."
        response = self._respond(status, text, *groups)
        extra = {name.replace("_", "-"): value for name, value in operation.items()}
        response.groups[0].attributes += registry.attributes(extra)
        return response

    def refused(self, refusal: Refusal) -> Response:
        self.ignored.update(refusal.attributes)
        return self._respond(refusal.status, str(refusal))

    def _respond(self, status: Status, text: str, *groups: Group) -> Response:
        if self.ignored:
            echoed = [self._echo(name, value) for name, value in self.ignored.items()]
            groups = (Group(GroupTag.UNSUPPORTED, echoed), *groups)
        return respond(self.message.version, self.message.request_id, status, text, *groups)

    def _echo(self, name: str, value: Any) -> Attribute:
        if name in _SECRETS:
            return registry.attribute(name, Tag.UNSUPPORTED)
        as_sent = self._unreadable.get(name) if value is not Tag.NOT_SETTABLE else None
        return as_sent or registry.attribute(name, _without_secrets(value))


def _without_secrets(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_without_secrets, value))
    if isinstance(value, dict):
        return {
            n: Tag.UNSUPPORTED if n in _SECRETS else _without_secrets(v) for n, v in value.items()
        }
    return value


class _Data:
    """A stream of `first` and then `rest`, which turns an InflateError into a Refusal."""

    def __init__(self, first: bytes, rest: AsyncIterable[bytes]) -> None:
        self._first = first
        self._rest = aiter(rest)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> bytes:
        first, self._first = self._first, b""
        try:
            return first or await anext(self._rest)
        except InflateError as error:
            status = (
                Status.ENTITY_TOO_LARGE
                if isinstance(error, RatioError)
                else Status.COMPRESSION_ERROR
            )
            raise Refusal(status, f"The document cannot be inflated: {error}.") from None
