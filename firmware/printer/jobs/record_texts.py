"""The texts in a job's record that came from people: their languages, and their safety to show."""

from typing import Any

from firmware.ipp.direction_controls import without_direction_controls
from firmware.ipp.languages import (
    foreign,
    in_language,
    languages_in,
    with_each_text,
    with_languages,
)

_FIELDS = ("name", "owner", "message", "operator_message", "supplied", "ticket", "documents")
_ACCOUNTS = ("job-account-id", "job-accounting-user-id")


def languages(record: dict[str, Any]) -> dict[str, Any]:
    """What to store beside a record so that its texts keep their languages."""
    found = list(languages_in({name: record[name] for name in _FIELDS}))
    return {"languages": found} if found or foreign(record["language"]) else {}


def restore(record: dict[str, Any], stored: list[Any] | None) -> None:
    """Gives a record's texts their languages back, and removes any direction controls.

    An earlier version stored those controls, and only the language of the job as a whole.
    """
    for holder in (record, *record["documents"]):
        for name in ("name", "message", "operator_message"):
            if name in holder:
                holder[name] = without_direction_controls(holder[name])
    for document in record["documents"]:
        document["supplied"] = with_each_text(document["supplied"], without_direction_controls)
    for name in record["ticket"].keys() & _ACCOUNTS:
        record["ticket"][name] = without_direction_controls(record["ticket"][name])
    if not record["authenticated"]:
        record["owner"] = without_direction_controls(record["owner"])
    if stored is None:
        record["name"] = in_language(record["name"], foreign(record["language"]))
    with_languages(record, stored or ())
