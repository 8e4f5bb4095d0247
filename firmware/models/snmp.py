"""Just enough of SNMP version 1 (RFC 1157) to read one text from a printer."""

import secrets

import trio

_INTEGER, _TEXT, _NULL, _OID, _SEQUENCE, _GET, _RESPONSE = 2, 4, 5, 6, 0x30, 0xA0, 0xA2
_RESEND_SECONDS = 0.5


def _item(tag: int, *parts: bytes) -> bytes:
    content = b"".join(parts)  # a request is shorter than 128 bytes
    return bytes([tag, len(content)]) + content


def _oid(dotted: str) -> bytes:
    first, second, *rest = map(int, dotted.split("."))
    encoded = bytearray([40 * first + second])
    for number in rest:
        shifts = range((max(number.bit_length(), 1) - 1) // 7 * 7, -1, -7)
        encoded += bytes(number >> shift & 0x7F | (0x80 if shift else 0) for shift in shifts)
    return bytes(encoded)


def _items(data: bytes) -> list[tuple[int, bytes]]:
    found = []
    while len(data) >= 2:
        start, length = 2, data[1]
        if length & 0x80:
            start += length & 0x7F
            length = int.from_bytes(data[2:start])
        found.append((data[0], data[start : start + length]))
        data = data[start + length :]
    return found


def _answer(datagram: bytes, request_id: bytes) -> str | None:
    """Returns a response's text, "" if it has none, or None if this is not the response."""
    try:
        _, _, (kind, pdu) = _items(_items(datagram)[0][1])
        (_, answered), (_, error), _, (_, bindings) = _items(pdu)
        _, (tag, value) = _items(_items(bindings)[0][1])
    except (ValueError, IndexError):
        return None
    if kind != _RESPONSE or int.from_bytes(answered) != int.from_bytes(request_id):
        return None
    return value.decode(errors="replace") if tag == _TEXT and not any(error) else ""


async def get_text(host: str, port: int, oid: str) -> str:
    """Asks until there is an answer, so give it a deadline. Raises OSError."""
    request_id = (secrets.randbits(30) | 1 << 30).to_bytes(4)
    binding = _item(_SEQUENCE, _item(_OID, _oid(oid)), _item(_NULL))
    zero = _item(_INTEGER, b"\0")
    pdu = _item(_GET, _item(_INTEGER, request_id), zero, zero, _item(_SEQUENCE, binding))
    request = _item(_SEQUENCE, zero, _item(_TEXT, b"public"), pdu)
    addresses = await trio.socket.getaddrinfo(host, port, type=trio.socket.SOCK_DGRAM)
    family, kind, _, _, address = min(addresses, key=lambda each: each[0])  # IPv4, if it has both
    with trio.socket.socket(family, kind) as udp:
        await udp.connect(address)
        while True:
            await udp.send(request)
            with trio.move_on_after(_RESEND_SECONDS):
                while (text := _answer(await udp.recv(4096), request_id)) is None:
                    pass
                return text
