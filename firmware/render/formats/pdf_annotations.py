"""Readies a page's annotations and form fields for printing."""

import ctypes
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import pypdfium2_raw as pdfium

if TYPE_CHECKING:
    from firmware.render.formats.pdf_appearances import Appearance

# Given no appearance stream, PDFium draws nothing for these; or for free text, only plain Latin.
LEFT_OUT = {
    getattr(pdfium, f"FPDF_ANNOT_{name}")
    for name in (
        *("LINE", "POLYGON", "POLYLINE", "FREETEXT", "STAMP", "CARET"),
        *("FILEATTACHMENT", "SOUND", "REDACT", "LINK"),
    )
}
TEXT_FIELDS = (
    pdfium.FPDF_FORMFIELD_TEXTFIELD,
    pdfium.FPDF_FORMFIELD_COMBOBOX,
)
NORMAL = pdfium.FPDF_ANNOT_APPEARANCEMODE_NORMAL
_BORDER_STYLE_WITH_WIDTH = re.compile(rb"/BS(?:<<(?![^>]*/W 0[/>])| \d)")

# Given an annotation's index on its page, its dictionary.
Lookup = Callable[[int], dict[str, Any]]


class Prepared(NamedTuple):
    """The result of preparing a page's annotations."""

    visible: bool  # whether any may draw something
    missing: str  # characters that no font has


@contextmanager
def printable_annotations(page: Any) -> Iterator[dict[int, Any]]:
    """Opens the annotations that are to be printed, and yields their handles by index."""
    every = [pdfium.FPDFPage_GetAnnot(page, n) for n in range(pdfium.FPDFPage_GetAnnotCount(page))]
    flags = pdfium.FPDF_ANNOT_FLAG_PRINT | pdfium.FPDF_ANNOT_FLAG_HIDDEN
    try:
        yield {
            index: each
            for index, each in enumerate(every)
            if pdfium.FPDFAnnot_GetFlags(each) & flags == pdfium.FPDF_ANNOT_FLAG_PRINT
        }
    finally:
        for each in every:
            pdfium.FPDFPage_CloseAnnot(each)


def prepare(document: Any, page: Any, lookup: Lookup, copy: Callable[[], bytes]) -> Prepared:
    """Gives an appearance to each printable annotation that lacks one.

    `copy` gives the page as PDFium would save it.
    """
    with printable_annotations(page) as annotations:
        kinds = {index: pdfium.FPDFAnnot_GetSubtype(each) for index, each in annotations.items()}
        bare = {
            index: annotation
            for index, annotation in annotations.items()
            if kinds[index] in LEFT_OUT and not pdfium.FPDFAnnot_HasKey(annotation, b"AP")
        }
        links = {index: bare[index] for index in bare if kinds[index] == pdfium.FPDF_ANNOT_LINK}
        unseen, missing = _without_border(links, copy), ""
        for index in bare.keys() - unseen:
            from firmware.render.formats.pdf_appearances import appearance_of

            missing += _set_appearance(bare[index], appearance_of(lookup(index)))
        # Fields come last, as PDFium then gives free text an appearance of its own.
        fields = {n: annotations[n] for n in kinds if kinds[n] == pdfium.FPDF_ANNOT_WIDGET}
        missing += _prepare_fields(document, page, fields, lookup) if fields else ""
    return Prepared(len(annotations) > len(unseen), missing)


def _without_border(links: dict[int, Any], copy: Callable[[], bytes]) -> set[int]:
    """Returns the indexes of the links that have no border, as most do, without loading pypdf."""
    styled = {index for index, link in links.items() if pdfium.FPDFAnnot_HasKey(link, b"BS")}
    for index in styled:
        pdfium.FPDFAnnot_GetStringValue(links[index], b"BS", None, 0)  # loads it, for the copy
    unseen = styled if styled and not _BORDER_STYLE_WITH_WIDTH.search(copy()) else set()
    # The standard's default is a border, but programs that say nothing mean none.
    for index in links.keys() - styled:
        across, down, width = (ctypes.c_float() for _ in range(3))
        if not pdfium.FPDFAnnot_GetBorder(links[index], across, down, width) or width.value <= 0:
            unseen = unseen | {index}
    return unseen


def _prepare_fields(document: Any, page: Any, fields: dict[int, Any], lookup: Lookup) -> str:
    before = {index: _appearance_stream(field) for index, field in fields.items()}
    # This gives an appearance to those that were filled in without one, in Latin letters alone.
    host = pdfium.FPDF_FORMFILLINFO(version=1)
    form = pdfium.FPDFDOC_InitFormFillEnvironment(document, host)
    pdfium.FORM_OnAfterLoadPage(page, form)
    values = {index: _text_value(form, field) for index, field in fields.items()}
    pdfium.FORM_OnBeforeClosePage(page, form)
    pdfium.FPDFDOC_ExitFormFillEnvironment(form)
    missing = ""
    for index, field in fields.items():
        value, multiline = values[index]
        is_latin = value.encode("cp1252", "replace").decode("cp1252") == value
        if not is_latin and (not (made := _appearance_stream(field)) or made != before[index]):
            from firmware.render.formats.pdf_appearances import field_appearance

            missing += _set_appearance(
                field, field_appearance(lookup(index), value, multiline), made
            )
        # PDFium draws form fields only for the screen. Relabelled, they print as the others do.
        if pdfium.FPDFAnnot_HasKey(field, b"AP"):
            pdfium.FPDFAnnot_SetStringValue(field, b"Subtype", _wide("Stamp"))
    return missing


def _text_value(form: Any, field: Any) -> tuple[str, bool]:
    """What a field shows as text, and whether it may take several lines."""
    flags = pdfium.FPDFAnnot_GetFormFieldFlags(form, field)
    kind = pdfium.FPDFAnnot_GetFormFieldType(form, field)
    if kind not in TEXT_FIELDS or flags & pdfium.FPDF_FORMFLAG_TEXT_PASSWORD:
        return "", False
    value = _text(pdfium.FPDFAnnot_GetFormFieldValue, form, field)
    return value, bool(flags & pdfium.FPDF_FORMFLAG_TEXT_MULTILINE)


def _appearance_stream(annotation: Any) -> str:
    return _text(pdfium.FPDFAnnot_GetAP, annotation, NORMAL)


def _set_appearance(annotation: Any, appearance: "Appearance", replaced: str = "") -> str:
    """Sets an annotation's appearance stream, and returns the characters that are missing.

    The border in a field's `replaced` stream is kept.
    """
    rect = pdfium.FS_RECTF()
    pdfium.FPDFAnnot_GetRect(annotation, rect)
    corner = f"{min(rect.left, rect.right):.4f} {min(rect.bottom, rect.top):.4f}"
    border = f"q 1 0 0 1 {corner} cm {replaced.partition('/Tx BMC')[0]} Q\n" if replaced else ""
    rect.left, rect.bottom, rect.right, rect.top = appearance.rect
    pdfium.FPDFAnnot_SetAP(annotation, NORMAL, None)
    pdfium.FPDFAnnot_SetRect(annotation, rect)
    pdfium.FPDFAnnot_SetAP(annotation, NORMAL, _wide(border + appearance.content))
    return appearance.missing


def _text(getter: Any, *arguments: Any) -> str:
    buffer = (ctypes.c_ushort * (getter(*arguments, None, 0) // 2 + 1))()
    getter(*arguments, buffer, ctypes.sizeof(buffer))
    return bytes(buffer).decode("utf-16-le", "replace").rstrip("\0")


def _wide(text: str) -> Any:
    data = f"{text}\0".encode("utf-16-le")
    return (ctypes.c_ushort * (len(data) // 2)).from_buffer_copy(data)
