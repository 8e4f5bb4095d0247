"""Opens files and pages in PDFium, through raw bindings: its helper classes are slow to load."""

import ctypes
import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pypdfium2_raw as pdfium

from firmware.render.formats import pdf_annotations
from firmware.render.formats.base import File
from firmware.render.formats.pdf_font_check import FontCheck, FontUse
from firmware.render.formats.pdf_font_source import FontSource
from firmware.render.side import FORMAT_ERROR, PASSWORD_ERROR, UNPRINTABLE, DocumentError
from native.raster.pdf import GlyphCache, bind, codes_not_embedded, make_cmyk_black_solid, memory_at

if TYPE_CHECKING:
    from firmware.render.formats.pdf_dictionaries import Dictionaries

LARGEST_USER_UNIT = 75000
LARGEST_COPY = 32 << 20  # a page is in memory three times while it is copied
PARSER_BLOCK = 512  # what PDFium's parser reads at a time
# As PDFium writes a file: with one spelling for each name, and no space before a name.
_USER_UNIT = re.compile(rb"/UserUnit(?! 1(?:\.0*)?[/>])")

pdfium.FPDF_InitLibrary()
bind(pdfium)
make_cmyk_black_solid()
FONTS = FontSource()


def callback(structure: Any, field: str, function: Any) -> Any:
    """`function` as the C function that a field of a PDFium structure holds."""
    return dict(structure._fields_)[field](function)


def rewritten(document: Any) -> bytes:
    """The document as PDFium sees it: repaired, decrypted, and with no object streams."""
    saved = io.BytesIO()  # its value comes out without a further copy

    def write(_self: object, data: Any, size: int) -> bool:
        saved.write(memory_at(data, size))
        return True

    writer = pdfium.FPDF_FILEWRITE(1, callback(pdfium.FPDF_FILEWRITE, "WriteBlock", write))
    if not pdfium.FPDF_SaveAsCopy(document, writer, pdfium.FPDF_REMOVE_SECURITY):
        raise DocumentError(FORMAT_ERROR, "the PDF is damaged")
    return saved.getvalue()


class _Reader:
    def __init__(self, file: File) -> None:
        self._file = file
        self.size = file.seek(0, os.SEEK_END)
        self.total = 0
        self.refusing = False
        self.failure: Exception | None = None

    def read(self, _context: object, position: int, to: Any, size: int) -> bool:
        # A shorter read is of a stream that the parser has seen whole. PDFium aborts if that fails.
        if self.refusing and (size >= PARSER_BLOCK or position + size == self.size):
            return False
        self.total += size
        try:
            self._file.seek(position)
            return self._file.readinto(memory_at(to, size)) == size
        except Exception as error:
            self.failure = error
            return False


class OpenFile:
    """A PDF file open in PDFium, which keeps all that it has read until the file is closed."""

    handle: Any = None

    def __init__(self, file: File, password: bytes) -> None:
        self.source = file
        self.password = password
        self.reader = _Reader(file)
        read = callback(pdfium.FPDF_FILEACCESS, "m_GetBlock", self.reader.read)
        self._access = pdfium.FPDF_FILEACCESS(self.reader.size, read)
        self.handle = pdfium.FPDF_LoadCustomDocument(self._access, password)
        if not self.handle and password:  # the job's password may be meant for another document
            self.handle = pdfium.FPDF_LoadCustomDocument(self._access, b"")
        if not self.handle:
            self.check()
            raise _refusal(pdfium.FPDF_GetLastError(), password)
        self.read_to_open = self.reader.total
        self.glyphs = GlyphCache(self.handle)
        self.fonts = FontCheck(self.handle)

    @cached_property
    def dictionaries(self) -> "Dictionaries":
        from firmware.render.formats.pdf_dictionaries import Dictionaries

        return Dictionaries(self.source, self.password, self.handle, lambda: rewritten(self.handle))

    @cached_property
    def has_user_units(self) -> bool:
        """Whether any page may have a /UserUnit other than 1. Ask before pages are drawn."""
        for index in range(pdfium.FPDF_GetPageCount(self.handle)):
            pdfium.FPDF_GetPageSizeByIndexF(self.handle, index, pdfium.FS_SIZEF())
        with self.only_what_is_loaded():
            return bool(_USER_UNIT.search(rewritten(self.handle)))

    def user_unit(self, number: int) -> float:
        """Returns a page's /UserUnit, which PDFium neither applies nor reports."""
        unit = self.dictionaries.user_unit(number) if self.has_user_units else 1
        return min(unit, LARGEST_USER_UNIT)

    @contextmanager
    def only_what_is_loaded(self) -> Iterator[None]:
        """Refuses PDFium's reads, so that a copy leaves out the objects that it has not needed."""
        self.reader.refusing = True
        try:
            yield
        finally:
            self.reader.refusing = False

    def check(self) -> None:
        """Raises the error of a read that failed, if one did.

        PDFium carries on past a read that failed, and leaves out what it could not read.
        """
        if self.reader.failure:
            raise self.reader.failure

    def __del__(self) -> None:
        if self.handle:
            self.glyphs.close()
            self.fonts.close()
            pdfium.FPDF_CloseDocument(self.handle)


class OpenPage:
    """A page loaded in PDFium."""

    handle: Any = None

    def __init__(self, file: OpenFile, number: int) -> None:
        self.file = file
        self.number = number
        self.missing = ""  # characters of its annotations that no font has
        self.handle = pdfium.FPDF_LoadPage(file.handle, number - 1)
        file.check()
        if not self.handle:
            raise DocumentError(FORMAT_ERROR, f"page {number} of the PDF is damaged")

    def prepare_annotations(self) -> bool:
        """Gives annotations the appearances that they lack. Returns whether any may be visible."""

        def lookup(index: int) -> dict[str, Any]:
            return self.file.dictionaries.annotation(self.number, index)

        visible, self.missing = pdf_annotations.prepare(
            self.file.handle, self.handle, lookup, self.copy
        )
        return visible

    def fonts_not_embedded(self) -> list[FontUse]:
        with pdf_annotations.printable_annotations(self.handle) as annotations:
            objects = [
                pdfium.FPDFAnnot_GetObject(annotation, index)
                for annotation in annotations.values()
                for index in range(pdfium.FPDFAnnot_GetObjectCount(annotation))
            ]
            return self.file.fonts.uses(codes_not_embedded(self.file.handle, self.handle, objects))

    def copy(self) -> bytes:
        """The page as a file of its own. It holds every object that the page's content uses.

        It is empty where it would take too much memory, or cannot be made.
        """
        if self.file.reader.total - self.file.read_to_open > LARGEST_COPY:
            return b""
        copy = pdfium.FPDF_CreateNewDocument()
        try:
            with self.file.only_what_is_loaded():
                index = ctypes.c_int(self.number - 1)
                copied = pdfium.FPDF_ImportPagesByIndex(copy, self.file.handle, index, 1, 0)
            return rewritten(copy) if copied else b""
        finally:
            pdfium.FPDF_CloseDocument(copy)

    def to_view(self) -> tuple[float, ...]:
        """The matrix from the page's own space to the page as it is shown, from its top left."""
        box = pdfium.FS_RECTF()
        pdfium.FPDF_GetPageBoundingBox(self.handle, box)
        by_rotation = (
            (1, 0, 0, -1, -box.left, box.top),
            (0, 1, 1, 0, -box.bottom, -box.left),
            (-1, 0, 0, 1, box.right, -box.bottom),
            (0, -1, -1, 0, box.top, box.right),
        )
        return by_rotation[int(pdfium.FPDFPage_GetRotation(self.handle))]

    def release_handle(self) -> Any:
        """Returns the page's handle, which the caller must then close."""
        handle, self.handle = self.handle, None
        return handle

    def objects(self) -> list[Any]:
        count = pdfium.FPDFPage_CountObjects(self.handle)
        return [pdfium.FPDFPage_GetObject(self.handle, index) for index in range(count)]

    def __del__(self) -> None:
        if self.handle:
            pdfium.FPDF_ClosePage(self.handle)


def _refusal(code: int, password: bytes) -> DocumentError:
    if code == pdfium.FPDF_ERR_PASSWORD:
        message = "the PDF's password is wrong" if password else "the PDF needs a password"
        return DocumentError(PASSWORD_ERROR, message)
    if code == pdfium.FPDF_ERR_SECURITY:
        return DocumentError(UNPRINTABLE, "the PDF is encrypted in a way that is not supported")
    return DocumentError(FORMAT_ERROR, "the PDF is damaged or cut off")
