"""Imports users and badges from a CSV file, as spreadsheets save it."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from typing import NamedTuple

import trio

from firmware.accounts.account import Edit
from firmware.accounts.names import invalid, same_form
from firmware.accounts.roster import Roster

MAX_SIZE = 4 << 20
MAX_ROWS = 20_000

_HEADINGS = {
    "name": ("username", "user", "login", "account", "name"),  # the first that the file has
    "password": ("password",),
    "role": ("role",),
    "groups": ("groups", "group"),
    "cards": ("cards", "card", "cardid", "cardnumber", "badges", "badge", "badgeid", "badgenumber"),
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_DELIMITERS = ",;\t|"
_TITLE_LINES = 20  # that may stand above the header


class Imported(NamedTuple):
    """The result of an import: how many users were added and updated, and the unused columns."""

    added: int
    updated: int
    ignored_columns: list[str]


class _Header(NamedTuple):
    """A CSV file's header row, and the column of each field."""

    line: int
    delimiter: str
    cells: list[str]
    columns: dict[str, int]


async def import_csv(roster: Roster, data: bytes, encoding: str = "utf-8") -> Imported:
    """Adds or updates every user in the file, or raises a Refusal that names a line.

    An empty cell changes nothing, and badges are added to those that a user has. `encoding` is for
    a file that does not mark its own.
    """
    edits, ignored = await trio.to_thread.run_sync(_read_csv, data, encoding)
    names = {edit.name for edit in edits}
    known = sum(roster.get(name) is not None for name in names)
    await roster.apply(edits)
    return Imported(len(names) - known, known, ignored)


def _read_csv(data: bytes, encoding: str = "utf-8") -> tuple[list[Edit], list[str]]:
    """Parses a file into edits, and the headings of the columns that were ignored."""
    text = _decode(data, encoding)
    header = _find_header(text)
    edits: list[Edit] = []
    earlier: dict[tuple[str, str], object] = {}
    for line, cells in _rows(text, header.delimiter):
        if line > header.line and any(cells) and cells != header.cells:
            if len(edits) == MAX_ROWS:
                raise invalid(f"Line {line}: a file can have {MAX_ROWS} rows at most.")
            edits.append(_edit(line, cells, header))
            _check_agreement(edits[-1], earlier)
    if not edits:
        raise invalid(f"There are no users below the header in line {header.line}.")
    used = header.columns.values()
    return edits, [cell for index, cell in enumerate(header.cells) if cell and index not in used]


def _decode(data: bytes, encoding: str) -> str:
    if len(data) > MAX_SIZE:
        raise invalid(f"The file is larger than {MAX_SIZE >> 20} MB.")
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise invalid("This is a workbook. Save it as CSV UTF-8.")
    if b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), encoding)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise invalid(f"There is no text encoding called {encoding[:40]!r}.") from None
    except UnicodeDecodeError as error:
        # A guess at the code page could make an account under a name that nobody can type.
        line = len((data[: error.start].decode(encoding, "replace") + ".").splitlines())
        raise invalid(
            f"Line {line} is not {encoding.upper()}. Save the file as CSV UTF-8."
        ) from None
    return re.sub(r"(?m)^\ufeff+", "", text).rstrip("\x1a")


def _rows(text: str, delimiter: str, strict: bool = True) -> Iterator[tuple[int, list[str]]]:
    """Yields each row's cells, with the number of the line that it starts in."""
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(
        (line.rstrip(" \n") + "\n" for line in lines),
        delimiter=delimiter,
        skipinitialspace=True,
        strict=strict,
    )
    line = 1
    try:
        for cells in reader:
            yield line, [cell.strip() for cell in cells]
            line = reader.line_num + 1
    except csv.Error as error:
        raise invalid(f"Line {line}: a quoted cell is not closed properly ({error}).") from None


def _find_header(text: str) -> _Header:
    """Finds the header: the first row with the most known headings, under any delimiter."""
    top = "\n".join(text[:32_000].splitlines()[:_TITLE_LINES])
    headers = [
        _Header(line, delimiter, cells, _columns(cells))
        for delimiter in _DELIMITERS
        for line, cells in _rows(top, delimiter, strict=False)
    ]
    # Further down, one heading alone is more likely a value, such as the role "user".
    first = next(
        (each.line for each in headers if any(each.cells) and each.cells[0][:4] != "sep="), 0
    )
    headers = [each for each in headers if len(each.columns) > 1 or each.line == first]
    if not (headers := [each for each in headers if "name" in each.columns]):
        raise invalid("The file needs a header row: name, and any of password, role, groups, card.")
    header = max(headers, key=lambda each: (len(each.columns), -each.line))
    headings = [*map(_heading, header.cells)]
    for field, index in header.columns.items():
        alike = [headings[index]] if field == "name" else _HEADINGS[field]
        if sum(heading in alike for heading in headings) > 1:
            raise invalid(f"Line {header.line}: there are two columns for {field}.")
    return header


def _heading(cell: str) -> str:
    return re.sub(r"[\s_()#-]", "", cell).lower()


def _columns(cells: list[str]) -> dict[str, int]:
    headings = [*map(_heading, cells)]
    return {
        field: headings.index(found[0])
        for field, spellings in _HEADINGS.items()
        if (found := [spelling for spelling in spellings if spelling in headings])
    }


def _edit(line: int, cells: list[str], header: _Header) -> Edit:
    if any(cells[len(header.cells) :]):
        raise invalid(
            f"Line {line} has more cells than the header. "
            f"Put quotes around a cell that holds {header.delimiter!r}."
        )
    row = {field: cells[index] for field, index in header.columns.items() if index < len(cells)}
    role = row.get("role", "").lower().replace("administrator", "admin")
    return Edit(
        same_form(row.get("name", "")),
        row.get("password") or None,
        role or None,
        _several(row.get("groups", "")) or None,
        more_cards=_cards(row.get("cards", "")),
        origin=f"Line {line}: ",
    )


def _several(cell: str) -> list[str]:
    return [part.strip() for part in re.split(r"[,;|\n]", cell) if part.strip()]


def _cards(cell: str) -> list[str]:
    # A number that a spreadsheet formatted with commas is not several badges. Whole, it is refused.
    if re.fullmatch(r"\d{1,3}(,\d{3})+|\d+,\d{1,2}|\d,\d+[eE]\+\d+", cell):
        return [cell]
    # '0042 and ="0042" are how people keep a spreadsheet from taking an id for a number.
    return [card.strip("'=\"") for card in _several(cell)]


def _check_agreement(edit: Edit, earlier: dict[tuple[str, str], object]) -> None:
    """Refuses a row that contradicts an earlier one. A user may have a row for each badge."""
    given = {"password": edit.password, "role": edit.role, "groups": set(edit.groups or ())}
    for field, value in given.items():
        if value and edit.name and earlier.setdefault((edit.name, field), value) != value:
            raise invalid(f"{edit.origin}An earlier line differs on the {field} of {edit.name!r}.")
