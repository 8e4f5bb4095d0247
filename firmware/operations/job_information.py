"""Reads the operation attributes that tell about a job or document, and are kept with it."""

import re
from typing import Any

from firmware.ipp.codes import Status
from firmware.ipp.message import Tag
from firmware.operations import us_ascii
from firmware.operations.request import IppRequest
from firmware.printer.base.errors import Refusal
from firmware.printer.jobs import job_request

SIZES = ("job-impressions", "job-k-octets", "job-media-sheets", "job-pages")
MAX_METADATA_BYTES = 4096  # of one document; it stays in memory with its job
_CLIENT_TYPES = range(3, 7)
_METADATUM = re.compile(r"[A-Za-z][\w.-]*=[^\x00-\x1f\x7f\udc80-\udcff]*", re.ASCII)


def of_job(request: IppRequest) -> dict[str, Any]:
    """A new job's `Job.supplied`. What cannot be kept is noted as ignored."""
    supplied = {name: request.get(name) for name in SIZES if name in request.operation}
    most = {"job-k-octets": job_request.MAX_DOCUMENT_BYTES >> 10}
    if wrong := {n: v for n, v in supplied.items() if not 0 <= v <= most.get(n, v)}:
        message = f"The printer takes no job with that {min(wrong)}."
        raise Refusal(Status.VALUES_NOT_SUPPORTED, message, wrong)
    optional = {
        "attributes-charset": request.charset == us_ascii.CHARSET and us_ascii.CHARSET,
        "client-info": _client_info(request),
        "job-originating-user-uri": request.get("requesting-user-uri"),
    }
    return supplied | {name: value for name, value in optional.items() if value}


def _client_info(request: IppRequest) -> list[dict[str, Any]]:
    """The supported values and members of `client-info` (PWG 5100.7 section 6.1.1)."""
    given = request.get("client-info", [])
    kept, ignored = [], []
    for client in given[: job_request.MAX_CLIENTS]:
        unusable = {
            member: value if member == "client-type" else Tag.UNSUPPORTED
            for member, value in client.items()
            if not _is_supported(member, value)
        }
        kept.append({member: client[member] for member in client if member not in unusable})
        ignored.append(unusable)
    if unkept := [each for each in (*ignored, *given[job_request.MAX_CLIENTS :]) if each]:
        request.ignored["client-info"] = unkept
    return [each for each in kept if each]


def _is_supported(member: str, value: Any) -> bool:
    if isinstance(value, Tag):
        return value is Tag.NO_VALUE and member in ("client-patches", "client-version")
    if member == "client-type":
        return value in _CLIENT_TYPES
    return member in job_request.CLIENT_INFO_MEMBERS


def metadata(request: IppRequest) -> tuple[bytes, ...]:
    """The values of `document-metadata` that are well formed and fit (PWG 5100.13 section 8.6)."""
    kept, room = [], MAX_METADATA_BYTES
    for value in request.get("document-metadata", ()):
        if len(value) <= room and _METADATUM.fullmatch(value.decode(errors="surrogateescape")):
            kept.append(value)
            room -= len(value)
        else:
            request.ignored.setdefault("document-metadata", []).append(value)
    return tuple(kept)
