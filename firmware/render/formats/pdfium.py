"""A file open in PDFium, through its raw bindings: its helper classes are slow to load."""

import ctypes
import os
from typing import Any

import pypdfium2_raw as pdfium

from firmware.render.formats.base import File
from firmware.render.side import FORMAT_ERROR, PASSWORD_ERROR, UNPRINTABLE, DocumentError

pdfium.FPDF_InitLibrary()


def callback(structure: Any, field: str, function: Any) -> Any:
    """`function` as the C function that a field of a PDFium structure holds."""
    return dict(structure._fields_)[field](function)


class OpenFile:
    """PDFium keeps all that it has read until the document is closed."""

    handle: Any = None

    def __init__(self, file: File, password: bytes) -> None:
        # The callback must not hold `self`: closing goes by reference counts.
        failures = self._failures = list[Exception]()
        sizes = self._sizes = [0]

        def read(_context: object, position: int, to: Any, size: int) -> bool:
            sizes[0] += size
            try:
                file.seek(position)
                return (
                    file.readinto(ctypes.cast(to, ctypes.POINTER(ctypes.c_char * size))[0]) == size
                )
            except Exception as error:
                failures.append(error)
                return False

        reader = callback(pdfium.FPDF_FILEACCESS, "m_GetBlock", read)
        self._access = pdfium.FPDF_FILEACCESS(file.seek(0, os.SEEK_END), reader)
        self.handle = pdfium.FPDF_LoadCustomDocument(self._access, password)
        self.check()
        if not self.handle:
            raise _refusal(pdfium.FPDF_GetLastError(), password)

    @property
    def bytes_read(self) -> int:
        return self._sizes[0]

    def check(self) -> None:
        """PDFium carries on past a read that failed, and leaves out what it could not read."""
        if self._failures:
            raise self._failures[0]

    def __del__(self) -> None:
        if self.handle:
            pdfium.FPDF_CloseDocument(self.handle)


class OpenPage:
    handle: Any = None

    def __init__(self, file: OpenFile, number: int) -> None:
        self.file = file
        self.handle = pdfium.FPDF_LoadPage(file.handle, number - 1)
        file.check()
        if not self.handle:
            raise DocumentError(FORMAT_ERROR, f"page {number} of the PDF is damaged")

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
