"""A cache of responses to repeated Get-Printer-Attributes requests.

Clients poll with the same request, and only its id differs. The response depends on nothing but the
request, the address and the printer's state, so it is kept until that state changes or the clock
moves on a second.
"""

from firmware.http.messages import Request
from firmware.ipp.codes import Op
from firmware.printer.printer import Printer

KEPT = 16
LONGEST_REQUEST = 4096
_OPERATION = Op.GET_PRINTER_ATTRIBUTES.to_bytes(2)


class ResponseCache:
    """Cached responses, by request.

    Both are encoded, with the request-id at bytes 4 to 8 (RFC 8010 section 3.1.1).
    """

    def __init__(self, printer: Printer) -> None:
        self._printer = printer
        self._moment: tuple[int, ...] = ()
        self._answers: dict[tuple[bytes, str, bool], bytes] = {}

    def recall(self, carrier: Request, request: bytes) -> bytes | None:
        if key := self._key(carrier, request):
            answer = self._answers.get(key)
            return answer and b"".join((answer[:4], request[4:8], memoryview(answer)[8:]))
        return None

    def remember(self, carrier: Request, request: bytes, answer: bytes) -> None:
        """Caches a response.

        `request` must be the whole message, with nothing awaited since it was answered.
        """
        if (key := self._key(carrier, request)) and len(self._answers) < KEPT:
            self._answers[key] = answer

    def _key(self, carrier: Request, request: bytes) -> tuple[bytes, str, bool] | None:
        if request[2:4] != _OPERATION or len(request) > LONGEST_REQUEST:
            return None
        if int.from_bytes(request[4:8], signed=True) <= 0:
            return None
        printer, clock = self._printer, self._printer.clock
        moment = (printer.revision, printer.settings.revision, int(clock.now()), clock.up_time())
        if moment != self._moment:
            self._moment, self._answers = moment, {}
        return request[:2] + request[8:], carrier.authority, carrier.secure
