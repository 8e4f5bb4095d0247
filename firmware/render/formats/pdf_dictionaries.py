"""Reads from a PDF what PDFium does not report. This loads pypdf, so only rare files come here."""

import io
from collections.abc import Callable, Iterator
from typing import IO, Any, cast

import pypdfium2_raw as pdfium
from pypdf import PdfReader
from pypdf.generic import IndirectObject, NullObject

from firmware.render.formats.base import File

_NOT_DRAWN = {"/Parent", "/P", "/A", "/AA", "/Dest", "/Popup", "/IRT", "/Metadata", "/PieceInfo"}


class Dictionaries:
    """The dictionaries of a PDF's pages."""

    def __init__(
        self, file: File, password: bytes, handle: Any, rewritten: Callable[[], bytes]
    ) -> None:
        """`handle` is the file open in PDFium, and `rewritten` gives it as PDFium would save it."""
        self._reader = _as_it_is(file, password, handle) or PdfReader(io.BytesIO(rewritten()))

    def user_unit(self, number: int) -> float:
        unit = _resolved(self._reader.pages[number - 1].get("/UserUnit"))
        is_valid = isinstance(unit, int | float) and unit > 0
        return float(unit) if is_valid else 1

    def annotation(self, number: int, index: int) -> dict[str, Any]:
        """Returns an annotation's dictionary in plain values. Names keep their slash."""
        annotations: Any = self._reader.pages[number - 1]["/Annots"]
        found = _plain(annotations[index], depth=3)
        return found if isinstance(found, dict) else {}

    def lacks_objects(self, *keys: str) -> bool:
        """Whether anything is missing that these entries of any page lead to."""
        waiting = [page.raw_get(key) for page in self._reader.pages for key in keys if key in page]
        seen: set[int] = set()
        while waiting:
            if isinstance(found := waiting.pop(), IndirectObject):
                if found.idnum in seen:
                    continue
                seen.add(found.idnum)
                if (found := found.get_object()) is None:
                    return True
            waiting += _members(found)
        return False


def _as_it_is(file: File, password: bytes, handle: Any) -> PdfReader | None:
    """Opens the original file in pypdf, or returns None if it may not see PDFium's pages there.

    Each library repairs a file in its own way.
    """
    if not pdfium.FPDF_DocumentHasValidCrossReferenceTable(handle):
        return None
    try:
        reader = PdfReader(cast(IO[bytes], file))
        if reader.is_encrypted and not (reader.decrypt(password) or reader.decrypt(b"")):
            return None
        return reader if len(reader.pages) == pdfium.FPDF_GetPageCount(handle) else None
    except Exception:  # pypdf lets out errors of many kinds
        return None


def _members(found: Any) -> Iterator[Any]:
    if isinstance(found, dict):
        yield from (value for key, value in dict.items(found) if key not in _NOT_DRAWN)
    elif isinstance(found, list):
        yield from found


def _resolved(value: Any) -> Any:
    value = value.get_object() if isinstance(value, IndirectObject) else value
    return None if isinstance(value, NullObject) else value


def _plain(value: Any, depth: int) -> Any:
    value = _resolved(value)
    if isinstance(value, dict | list) and not depth:
        return None
    if isinstance(value, dict):
        kept = (key for key in value if key not in _NOT_DRAWN)
        return {str(key): _plain(value[key], depth - 1) for key in kept}
    if isinstance(value, list):
        return [_plain(each, depth - 1) for each in value]
    return float(value) if isinstance(value, int | float) else getattr(value, "value", value)
