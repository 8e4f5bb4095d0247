"""The natural language of a client's names and texts (RFC 8011 section 4.1.4).

A string with a language is still a string, so the model passes it on like any other. A record
holds only the string: `languages_in` and `with_languages` carry the language beside it.
"""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import Any

CONFIGURED = "en"  # of every response, and of all text that Platen makes itself
_LANGUAGE = re.compile(r"(?=.{1,63}\Z)[a-z]{1,8}(-[a-z0-9]{1,8})*")


class InLanguage(str):
    """A name or text, with the language that it was given in."""

    language: str


def in_language(text: str, language: str) -> str:
    """The text in that language. With no language, or a malformed one, it stays as it is."""
    if not language or not _LANGUAGE.fullmatch(language := language.lower()):
        return text
    marked = InLanguage(text)
    marked.language = language
    return marked


def language_of(text: object) -> str:
    """A value's language, or "" if it has none of its own."""
    return text.language if isinstance(text, InLanguage) else ""


def foreign(language: str) -> str:
    """The language, or "" if it is a form of the configured one, as `en-us` is."""
    return "" if language.lower().partition("-")[0] == CONFIGURED else language


def with_each_text(value: Any, change: Callable[[str], str]) -> Any:
    """A plain value with every string in it changed, however deep it is."""
    if isinstance(value, str):
        return change(value)
    if isinstance(value, dict):
        return {name: with_each_text(member, change) for name, member in value.items()}
    return [with_each_text(each, change) for each in value] if isinstance(value, list) else value


def without_languages(value: Any) -> Any:
    return with_each_text(value, str)


def languages_in(value: Any) -> Iterator[list[Any]]:
    """For each string in a plain value that has a language: the keys that lead to it, then that."""
    for key, member in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(member, InLanguage):
            yield [key, member.language]
        elif isinstance(member, dict | list):
            yield from ([key, *rest] for rest in languages_in(member))


def with_languages(record: Any, languages: Sequence[Sequence[Any]]) -> Any:
    """Puts what `languages_in` found back into a record that was just read, and returns it."""
    for *path, last, language in languages:
        with suppress(LookupError, TypeError):  # an earlier version has changed the record since
            holder = record
            for key in path:
                holder = holder[key]
            if isinstance(holder[last], str):
                holder[last] = in_language(holder[last], language)
    return record
