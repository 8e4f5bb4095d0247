"""Reads typed values from the tables of a board file, and says which key is wrong."""

import difflib
import re
from collections.abc import Collection
from typing import Any

MAX_UNITS = 16  # trays or supplies that the engine's header has room for
REQUIRED: Any = object()
_KEYWORD = re.compile(r"[a-z][-a-z0-9._]*")


class BoardError(Exception):
    """A board file is missing or invalid. The message is one line, and names the file and key."""


class BoardTable:
    """One table of the file. It knows which keys were read, so that it can name the others."""

    def __init__(self, values: dict[str, Any], name: str = "") -> None:
        self.values = {key.lower().replace("_", "-"): value for key, value in values.items()}
        self._name = name
        self._asked: list[str] = []
        self._inner: list[BoardTable] = []

    def error(self, key: str, problem: str) -> BoardError:
        return BoardError(f"{self._name}{key} {problem}")

    def get(self, key: str, kind: type, default: Any = REQUIRED) -> Any:
        self._asked.append(key)
        if key not in self.values:
            if default is not REQUIRED:
                return default
            others = [name for name in self.values if name not in self._asked]
            near = difflib.get_close_matches(key, others, n=1, cutoff=0.75)
            raise self.error(key, "is missing" + (f"; is {near[0]} a misspelling?" if near else ""))
        value = self._typed(key, self.values[key], kind)
        if value == "" and default is REQUIRED:
            raise self.error(key, "must not be empty")
        return value

    def _typed(self, key: str, value: Any, kind: type) -> Any:
        if type(value) is not kind and (type(value), kind) != (int, float):
            words = {str: "text in quotes", int: "a whole number", bool: "true or false"}
            words |= {float: "a number", dict: "a table", list: "a list"}
            raise self.error(key, f"must be {words[kind]}, not {value!r}")
        return value.strip() if isinstance(value, str) else value

    def number(self, key: str, least: float, most: float, default: float) -> Any:
        return self._within(key, self.get(key, type(default), default), least, most)

    def _within(self, key: str, value: float, least: float, most: float) -> float:
        if not least <= value <= most:
            raise self.error(key, f"must be from {least} to {most}, not {value}")
        return value

    def numbers(self, key: str, kind: type, least: int, most: int, default: Any = REQUIRED) -> Any:
        return tuple(self._within(key, n, least, most) for n in self._items(key, kind, default))

    def keyword(self, key: str, among: Collection[str] = (), default: Any = REQUIRED) -> str:
        return self._keyword(key, self.get(key, str, default), among)

    def keywords(self, key: str, among: Collection[str] = (), default: Any = REQUIRED) -> Any:
        items = self._items(key, str, default)
        return tuple(dict.fromkeys(self._keyword(key, each, among) for each in items))

    def _items(self, key: str, kind: type, default: Any) -> list[Any]:
        if key in self.values and not isinstance(self.values[key], list):
            self.values[key] = [self.values[key]]
        items = [self._typed(key, each, kind) for each in self.get(key, list, default)]
        if not items and default != ():
            raise self.error(key, "must not be empty")
        return items

    def _keyword(self, key: str, value: str, among: Collection[str]) -> str:
        value = value.lower()
        if among and value not in among:
            raise self.error(key, f"cannot be '{value}'; choose from {', '.join(among)}")
        if not _KEYWORD.fullmatch(value):
            raise self.error(key, f"must be an IPP keyword, not '{value}'")
        return value

    def table(self, key: str, default: Any = REQUIRED) -> "BoardTable":
        self._inner.append(BoardTable(self.get(key, dict, default), f"{self._name}{key}."))
        return self._inner[-1]

    def tables(self, key: str, default: Any = REQUIRED) -> list["BoardTable"]:
        items = self._items(key, dict, default)
        if len(items) > MAX_UNITS:
            raise self.error(key, f"can have {MAX_UNITS} entries")
        tables = [BoardTable(each, f"{key}[{n}].") for n, each in enumerate(items, start=1)]
        self._inner += tables
        return tables

    def refuse_unknown(self) -> None:
        for key in self.values:
            if key not in self._asked:
                near = difflib.get_close_matches(key, self._asked, n=1)
                raise self.error(key, "is not a known key" + (f"; try {near[0]}" if near else ""))
        for table in self._inner:
            table.refuse_unknown()
