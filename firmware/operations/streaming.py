"""Responses with any number of groups. A long one is encoded as the client reads it."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import chain
from typing import Any

import trio

from firmware.http.pieces import PIECE_SIZE, Pieces
from firmware.ipp import codec, registry
from firmware.ipp.message import Group, GroupTag
from firmware.operations import us_ascii
from firmware.operations.request import IppRequest, Response

_END_OF_ATTRIBUTES = b"\x03"
_BETWEEN_BREAKS = 16


def encoded(values: Mapping[str, Any]) -> bytes:
    return codec.encode_attributes(registry.attributes(values))


def encoded_group(tag: GroupTag, values: Mapping[str, Any]) -> Group:
    return Group(tag, encoded=encoded(values))


async def with_groups(
    request: IppRequest, response: Response, groups: Iterable[Group | None]
) -> Response:
    """Adds encoded groups to a response. Those beyond its first piece are attached to the request.

    None stands for something that was passed over, so that a long search still takes breaks.
    """
    rest, size, skipped = iter(groups), 0, 0
    for group in rest:
        if group:
            response.groups.append(group)
            size += 1 + len(group.encoded)
        elif (skipped := skipped + 1) % _BETWEEN_BREAKS == 0:
            await trio.lowlevel.checkpoint()
        if size >= PIECE_SIZE:
            request.attach = partial(_continued, request, rest)
            break
    return response


def _continued(request: IppRequest, groups: Iterator[Group | None], start: bytes) -> Pieces:
    request.attach = None  # a cycle would keep the request until the next garbage collection
    if request.charset == us_ascii.CHARSET:  # the endpoint converts only the start
        groups = (group and us_ascii.converted(group) for group in groups)
    parts = chain(map(_on_the_wire, groups), [_END_OF_ATTRIBUTES])
    return Pieces(parts, first=start.removesuffix(_END_OF_ATTRIBUTES))


def _on_the_wire(group: Group | None) -> bytes:
    return bytes([group.tag]) + group.encoded if group else b""
