"""Job creation requests, as plain values, and the formats and sizes that they may have."""

from dataclasses import dataclass, field
from typing import Any

from firmware.ipp.codes import Status
from firmware.ipp.languages import foreign, in_language, language_of
from firmware.ipp.registry import repair
from firmware.printer.base.errors import Refusal
from firmware.printer.base.user import User
from firmware.printer.documents import charsets, formats, signatures
from firmware.printer.jobs.job import UNTITLED
from firmware.printer.jobs.release import Password
from firmware.printer.tickets.ticket import Ticket

FORMATS = [formats.ANY, *formats.PRINTABLE]
STORAGE_ACCESS = ["group", "owner", "public"]
STORAGE_DISPOSITIONS = ["print-and-store", "store-only"]
STORAGE_MEMBERS = ["job-storage-access", "job-storage-disposition", "job-storage-group"]
CLIENT_INFO_MEMBERS = [
    "client-name",
    "client-patches",
    "client-string-version",
    "client-type",
    "client-version",
]
MAX_CLIENTS = 8
MAX_DOCUMENTS = 100
MAX_DOCUMENT_BYTES = 4 << 30


@dataclass(frozen=True, slots=True)
class JobRequest:
    """A request to create a job, before it has been validated."""

    by: User
    name: str = ""
    ticket: Ticket = field(default_factory=dict)
    fidelity: bool = False
    mandatory: tuple[str, ...] = ()
    language: str = "en"
    release_action: str | None = None
    password: Password | None = None
    storage: dict[str, Any] | None = None
    origin: dict[str, Any] | None = None
    released: bool = False  # its release action has been performed already, somewhere else
    # For a client that does not show the answer: whatever is ignored gives the job a warning.
    warn_of_ignored: bool = False
    warnings: tuple[str, ...] = ()  # that the job starts with
    supplied: dict[str, Any] = field(default_factory=dict)  # see `Job.supplied`


@dataclass(frozen=True, slots=True)
class DocumentRequest:
    """The attributes that come with a document's data, before they have been validated."""

    # document-format, document-name, compression, document-message, document-format-version
    supplied: dict[str, Any] = field(default_factory=dict)
    password: bytes = field(default=b"", repr=False)
    ticket: Ticket = field(default_factory=dict)
    metadata: tuple[bytes, ...] = ()

    @property
    def declared_format(self) -> str:
        return str(self.supplied.get("document-format", formats.ANY))


def job_name(given: str, language: str = "") -> str:
    """The name for a job that was given this one: safe to show, and never empty."""
    name = repair(given, 255).strip()
    return in_language(name, language_of(given) or foreign(language)) if name else UNTITLED


def known_format(name: str) -> str:
    """A MIME type as the printer spells it, without parameters. Refuses what it cannot print."""
    bare, charset = formats.bare(name), charsets.declared_charset(name)
    known = next((each for each in FORMATS if each.lower() == bare), None)
    if known == formats.TEXT and charset and not charsets.codec_for(charset):
        message = f"The printer cannot print text in the charset {charset}. Save it as UTF-8."
    elif known:
        return known
    elif other := signatures.by_media_type(bare):
        message = other._replace(name=f"{other.name} ({bare})").refusal()
    else:
        advice = " Send it as text/plain." if bare.startswith("text/") else ""
        message = f"The printer cannot print {name}.{advice}"
    raise Refusal(Status.FORMAT_NOT_SUPPORTED, message, {"document-format": name})
