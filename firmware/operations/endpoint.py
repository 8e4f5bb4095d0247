"""IPP over HTTP: reads a request, finds out who sent it, runs its operation and answers."""

import logging
from collections.abc import Mapping

from firmware.accounts.accounts import Accounts
from firmware.http import messages as http
from firmware.ipp import codec
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Message
from firmware.operations import documents, jobs, printer, printing, queries, subscriptions, us_ascii
from firmware.operations.cups_operations import CUPS_OPERATIONS
from firmware.operations.describer import Describer, DescriptionSource
from firmware.operations.repeats import ResponseCache
from firmware.operations.request import LISTINGS, IppRequest, Response, is_ipp_path, respond
from firmware.operations.table import OPERATIONS, Operation
from firmware.printer.attributes import description
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.printer import Printer

# Importing a family enters its operations in the table.
FAMILIES = (documents, jobs, printer, printing, queries, subscriptions)

# Attributes stay in memory while their document arrives, so the larger ones share a budget.
SMALL_REQUEST = 8 << 10
SMALL_REQUEST_ITEMS = 256  # a short value takes far more memory than bytes on the wire
LARGE_REQUESTS_IN_ALL = 3 << 20
_HEADERS = [("Content-Type", "application/ipp")]

log = logging.getLogger(__name__)


def is_for_ipp(request: http.Request) -> bool:
    """Whether an HTTP request is for IPP.

    The web page shares the port, and takes the other POSTs.
    """
    meant = request.content_type == "application/ipp" or request.path.lower().startswith("/ipp/")
    return request.method == "POST" and meant


class Endpoint:
    """The HTTP handler for one printer's IPP requests."""

    def __init__(
        self,
        model: Printer,
        accounts: Accounts,
        table: Mapping[int, Operation] = OPERATIONS,
        descriptions: DescriptionSource = description,
        cups_table: Mapping[int, Operation] = CUPS_OPERATIONS,
    ) -> None:
        self._printer = model
        self._accounts = accounts
        self._table = {
            code: each
            for code, each in table.items()
            if model.has_panel or code != Op.IDENTIFY_PRINTER
        }
        self._cups_table = {**self._table, **cups_table}
        self._describer = Describer(model, self._table, descriptions, self._cups_table)
        self._repeats = ResponseCache(model)
        self._large: dict[int, int] = {}  # bytes of attributes, by request under way

    async def __call__(self, carrier: http.Request) -> http.Response:
        if carrier.content_type != "application/ipp":
            raise http.HttpError(415, "An IPP request has the Content-Type application/ipp.")
        if not is_ipp_path(carrier.path) and not carrier.path.startswith(("/admin", "/ipp/system")):
            raise http.HttpError(404, "The printer is at /ipp/print.")
        first = await carrier.read()
        if answer := self._repeats.recall(carrier, first):
            return http.Response(200, _HEADERS, answer)
        try:
            request, in_one_piece = await self._read(carrier, first)
            response = await self._answer(request)
            if request.charset == us_ascii.CHARSET:
                us_ascii.convert(response)
            answer = codec.encode(response)
        except codec.MalformedError as error:
            return http.Response(200, _HEADERS, codec.encode(_malformed(error)))
        finally:
            size = self._large.pop(id(carrier), 0)
        if size and request.attach:  # a streamed answer keeps its request in memory
            self._large[id(carrier)] = size
            carrier.after_response(lambda: self._large.pop(id(carrier)))
        if in_one_piece:
            self._repeats.remember(carrier, first, answer)
        return http.Response(200, _HEADERS, request.attach(answer) if request.attach else answer)

    async def _read(self, carrier: http.Request, first: bytes) -> tuple[IppRequest, bool]:
        """Reads an IPP request's attributes. Also returns whether the first piece held them all."""
        decoder, size, piece = codec.Decoder(), 0, first
        while True:
            message = decoder.feed(piece)
            size += len(piece) - (len(decoder.rest) if message else 0)
            if size > SMALL_REQUEST or decoder.items > SMALL_REQUEST_ITEMS:
                self._large[id(carrier)] = max(size, 10 * decoder.items)
                if sum(self._large.values()) > LARGE_REQUESTS_IN_ALL:
                    text = "Too many large requests are under way."
                    raise http.HttpError(503, text, {"Retry-After": "5"})
            if message:
                return IppRequest(message, carrier, decoder.rest, self._describer), size <= len(
                    first
                )
            piece = await carrier.read()

    async def _answer(self, request: IppRequest) -> Response:
        try:
            return await self._run(request)
        except Refusal as refusal:
            if refusal.status is Status.NOT_AUTHENTICATED:
                raise self._accounts.demand(request.http, str(refusal)) from None
            return request.refused(refusal)
        except http.HttpError:
            raise
        except Exception:
            log.exception("operation %#06x failed", request.message.code)
            return request.refused(
                Refusal(Status.INTERNAL_ERROR, "The printer met an internal error.")
            )

    async def _run(self, request: IppRequest) -> Response:
        message = request.message
        if message.version[0] not in (1, 2):
            raise Refusal(Status.VERSION_NOT_SUPPORTED, "The printer speaks IPP 1.0 to 2.2.")
        table = self._cups_table if request.is_for_cups_queue else self._table
        if (operation := table.get(message.code)) is None:
            text = f"The printer has no operation {message.code:#06x}."
            raise Refusal(Status.OPERATION_NOT_SUPPORTED, text)
        request.check(operation.takes)
        if "system-uri" not in operation.takes and message.code not in LISTINGS:
            request.check_target()
        # Get-Printer-Attributes says the same to everyone, and must never ask for a password.
        if message.code != Op.GET_PRINTER_ATTRIBUTES and message.code not in LISTINGS:
            claimed = User(request.get("requesting-user-name") or "anonymous")
            request.user = await self._accounts.authenticate(request.http) or claimed
        return await operation.handler(request, self._printer)


def _malformed(error: codec.MalformedError) -> Message:
    if error.version is None or error.request_id is None:
        raise http.HttpError(400, f"That is not an IPP request: {error}.")
    too_large = isinstance(error, codec.TooLargeError)
    status = Status.ENTITY_TOO_LARGE if too_large else Status.BAD_REQUEST
    return respond(error.version, error.request_id, status, f"The request is malformed: {error}.")
