"""A file open in PDFium, through its raw bindings: its helper classes are slow to load."""

import ctypes
import os
import re
from typing import Any

import pypdfium2_raw as pdfium

from firmware.render.formats.base import File
from firmware.render.side import FORMAT_ERROR, PASSWORD_ERROR, UNPRINTABLE, DocumentError
from native.raster.pdf import GlyphCache, bind, memory_at

LARGEST_USER_UNIT = 75000

pdfium.FPDF_InitLibrary()
bind(pdfium)


def callback(structure: Any, field: str, function: Any) -> Any:
    """`function` as the C function that a field of a PDFium structure holds."""
    return dict(structure._fields_)[field](function)


class _Reader:
    def __init__(self, file: File) -> None:
        self._file = file
        self.total = 0
        self.refusing = False
        self.failure: Exception | None = None

    def read(self, _context: object, position: int, to: Any, size: int) -> bool:
        if self.refusing:
            return False
        self.total += size
        try:
            self._file.seek(position)
            return self._file.readinto(memory_at(to, size)) == size
        except Exception as error:
            self.failure = error
            return False


class OpenFile:
    """PDFium keeps all that it has read until the document is closed."""

    handle: Any = None

    def __init__(self, file: File, password: bytes) -> None:
        self.reader = _Reader(file)
        read = callback(pdfium.FPDF_FILEACCESS, "m_GetBlock", self.reader.read)
        self._access = pdfium.FPDF_FILEACCESS(file.seek(0, os.SEEK_END), read)
        self.handle = pdfium.FPDF_LoadCustomDocument(self._access, password)
        if not self.handle and password:  # the job's password may be meant for another document
            self.handle = pdfium.FPDF_LoadCustomDocument(self._access, b"")
        if not self.handle:
            self.check()
            raise _refusal(pdfium.FPDF_GetLastError(), password)
        self.glyphs = GlyphCache(self.handle)

    def user_unit(self, number: int) -> float:
        """PDFium neither applies nor reports /UserUnit, but it does copy it to a new document.

        Reading is refused meanwhile, or the page's fonts and images would be copied too. So this
        is for a file that is not also drawn from.
        """
        saved = bytearray()

        def write(_self: object, data: Any, size: int) -> bool:
            saved.extend(ctypes.string_at(data, size))
            return True

        pdfium.FPDF_GetPageSizeByIndexF(self.handle, number - 1, pdfium.FS_SIZEF())
        self.reader.refusing = True
        copy = pdfium.FPDF_CreateNewDocument()
        pdfium.FPDF_ImportPagesByIndex(copy, self.handle, ctypes.c_int(number - 1), 1, 0)
        writer = pdfium.FPDF_FILEWRITE(1, callback(pdfium.FPDF_FILEWRITE, "WriteBlock", write))
        pdfium.FPDF_SaveAsCopy(copy, writer, 0)
        pdfium.FPDF_CloseDocument(copy)
        self.reader.refusing = False
        found = re.search(rb"/UserUnit\s+(\d*\.?\d+)", saved)
        return min(float(found[1]) if found else 1, LARGEST_USER_UNIT) or 1

    def check(self) -> None:
        """PDFium carries on past a read that failed, and leaves out what it could not read."""
        if self.reader.failure:
            raise self.reader.failure

    def __del__(self) -> None:
        if self.handle:
            self.glyphs.close()
            pdfium.FPDF_CloseDocument(self.handle)


class OpenPage:
    handle: Any = None

    def __init__(self, file: OpenFile, number: int) -> None:
        self.file = file
        self.handle = pdfium.FPDF_LoadPage(file.handle, number - 1)
        file.check()
        if not self.handle:
            raise DocumentError(FORMAT_ERROR, f"page {number} of the PDF is damaged")

    def prepare_annotations(self) -> bool:
        """Returns whether any may draw something.

        PDFium draws form fields only for the screen. Relabelled, they print as the others do.
        """
        annotations = [
            pdfium.FPDFPage_GetAnnot(self.handle, index)
            for index in range(pdfium.FPDFPage_GetAnnotCount(self.handle))
        ]
        fields = [
            a for a in annotations if pdfium.FPDFAnnot_GetSubtype(a) == pdfium.FPDF_ANNOT_WIDGET
        ]
        if fields:
            # This gives an appearance to those that were filled in without one.
            host = pdfium.FPDF_FORMFILLINFO(version=1)
            form = pdfium.FPDFDOC_InitFormFillEnvironment(self.file.handle, host)
            pdfium.FORM_OnAfterLoadPage(self.handle, form)
            pdfium.FORM_OnBeforeClosePage(self.handle, form)
            pdfium.FPDFDOC_ExitFormFillEnvironment(form)
        for field in fields:
            pdfium.FPDFAnnot_SetStringValue(field, b"Subtype", (ctypes.c_ushort * 6)(*b"Stamp"))
        visible = any(
            pdfium.FPDFAnnot_GetSubtype(annotation) != pdfium.FPDF_ANNOT_LINK
            or pdfium.FPDFAnnot_HasKey(annotation, b"AP")
            for annotation in annotations
        )
        for annotation in annotations:
            pdfium.FPDFPage_CloseAnnot(annotation)
        return visible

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

    def give_up(self) -> Any:
        """The handle, which the caller must close."""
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
