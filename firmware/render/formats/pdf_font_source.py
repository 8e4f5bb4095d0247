"""Gives PDFium the system's fonts, in place of those that a PDF does not embed."""

import ctypes
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import pypdfium2_raw as pdfium

from native.raster.pdf import memory_at

FALLBACK = "helvetica"  # where PDFium looks for a glyph that a font lacks
# By Windows charset: a character that a font for it must have, and its name among Noto's.
CJK = {128: ("あ", "JP"), 129: ("한", "KR"), 134: ("汉", "SC"), 136: ("漢", "TC")}
# Liberation has the widths of Arial, Times New Roman and Courier New.
SANS = ("LiberationSans", "NotoSans", "DejaVuSans")
SERIF = ("LiberationSerif", "NotoSerif", "DejaVuSerif")
MONOSPACED = ("LiberationMono", "DejaVuSansMono", "NotoSansMono")
_STANDARD_NAMES = {"arial": "helvetica", "timesnewroman": "times", "couriernew": "courier"}
_STYLE = re.compile(r"(psmt|mt|ps|bold|italic|oblique|regular|roman)+$")
_COLLECTION = int.from_bytes(b"ttcf")


class FontRequest(NamedTuple):
    """The font that PDFium asks for."""

    name: str
    bold: bool
    italic: bool
    charset: int
    pitch_family: int


class Face(NamedTuple):
    """A font file, or one font in a collection."""

    path: Path
    offset: int = 0  # of its header, in a collection


def family_of(name: str) -> str:
    """Returns a font name's family, which is the same for the PDF's name and for PDFium's."""
    family = re.sub(r"\W", "", re.split("[-,]", name.lstrip("@"))[0]).lower()
    standard = (
        new for old, new in _STANDARD_NAMES.items() if re.fullmatch(_with_style(old), family)
    )
    return next(standard, None) or _STYLE.sub("", family) or family


def _with_style(family: str) -> str:
    return f"{family}({_STYLE.pattern})?"


def choose_face(request: FontRequest, characters: str) -> Face | None:
    """The font that has most of the characters; among those, the nearest in style."""
    from firmware.lettering import fonts

    best, most = None, 0
    for path in _by_likeness(request, [each for each in fonts.installed() if each.name]):
        if (count := sum(fonts.has(path, each) for each in characters)) > most:
            best, most = path, count
        if most == len(characters):
            break
    return Face(best, _offset_in_collection(best, request.charset)) if best else None


def _by_likeness(request: FontRequest, installed: list[Path]) -> list[Path]:
    is_serif = request.pitch_family & pdfium.FXFONT_FF_ROMAN
    is_monospaced = request.pitch_family & pdfium.FXFONT_FF_FIXEDPITCH
    similar = MONOSPACED if is_monospaced else SERIF if is_serif else SANS
    cjk = ["NotoSerifCJK", "NotoSansCJK"] if is_serif else ["NotoSansCJK"]
    kinds = [*cjk, "wqy"] if request.charset in CJK else [*similar, *SANS, *cjk]
    families = [family_of(each) for each in (request.name, *kinds)]

    def distance(path: Path) -> tuple[int, int]:
        family, style = family_of(path.stem), path.stem.partition("-")[2]
        bold, italic = "Bold" in style, "Italic" in style or "Oblique" in style
        # PDFium can embolden and slant a font, but not undo that.
        wrong = (bold != request.bold) * (1 + 3 * bold) + (italic != request.italic) * (
            1 + 3 * italic
        )
        unusual = bool(_STYLE.sub("", style.lower()))
        return families.index(family) if family in families else len(families), wrong + 8 * unusual

    return sorted(installed, key=distance)


def _offset_in_collection(path: Path, charset: int) -> int:
    """Returns where a charset's font starts in a collection, or 0 for a single font.

    Noto's collections have a font for each language, whose shapes differ.
    """
    from PIL import ImageFont

    with path.open("rb") as file:
        header = file.read(12 + 4 * 16)
    if not header.startswith(b"ttcf"):
        return 0
    count = min(int.from_bytes(header[8:12]), 16)
    offsets = [int.from_bytes(header[12 + 4 * index :][:4]) for index in range(count)]
    for index, offset in enumerate(offsets if charset in CJK else ()):
        with suppress(OSError):
            if str(ImageFont.truetype(path, index=index).getname()[0]).endswith(CJK[charset][1]):
                return offset
    return offsets[0]


class FontSource:
    """Answers PDFium's requests for system fonts, as its FPDF_SYSFONTINFO.

    PDFium's own lookup by name is used, unless certain characters are wanted.

    Our handles are small numbers, and any other is the default lookup's.
    """

    def __init__(self) -> None:
        self._default = pdfium.FPDF_GetDefaultSystemFontInfo()
        self._wanted: Mapping[str, str] = {}
        self._faces: list[Face] = []
        self._info = pdfium.FPDF_SYSFONTINFO(version=1)
        calls = {
            "EnumFonts": self._enumerate,
            "MapFont": self._map,
            "GetFont": self._named,
            "GetFontData": self._data,
            "GetFaceName": self._name,
            "GetFontCharset": self._charset,
        }
        for field, function in calls.items():
            setattr(self._info, field, dict(self._info._fields_)[field](function))
        pdfium.FPDF_SetSystemFontInfo(self._info)

    @contextmanager
    def wanting(self, characters: Mapping[str, str]) -> Iterator[None]:
        """Within the block, each family that is named gets a font that has these characters."""
        self._wanted = characters
        try:
            yield
        finally:
            self._wanted = {}

    def _ask_default(self, call: str, *arguments: Any) -> Any:
        result = getattr(self._default.contents, call)(self._default, *arguments)
        return (
            ctypes.cast(result, ctypes.c_void_p).value if call in ("MapFont", "GetFont") else result
        )

    def _own(self, handle: Any) -> Face | None:
        number = ctypes.cast(handle, ctypes.c_void_p).value or 0
        return self._faces[number - 1] if 0 < number <= len(self._faces) else None

    def _enumerate(self, _info: Any, mapper: Any) -> None:
        self._ask_default("EnumFonts", mapper)

    def _map(
        self, _info: Any, weight: int, italic: int, charset: int, pitch: int, name: Any, exact: Any
    ) -> Any:
        request = FontRequest(
            ctypes.string_at(name).decode("latin-1"), weight >= 600, bool(italic), charset, pitch
        )
        characters = self._wanted.get(family_of(request.name)) or CJK.get(charset, ("",))[0]
        if not (face := characters and choose_face(request, characters)):
            return self._ask_default("MapFont", weight, italic, charset, pitch, name, exact)
        if face not in self._faces:
            self._faces.append(face)
        return self._faces.index(face) + 1

    def _named(self, _info: Any, name: Any) -> Any:
        return self._ask_default("GetFont", name)

    def _data(self, _info: Any, handle: Any, table: int, buffer: Any, size: int) -> Any:
        if not (face := self._own(handle)):
            return self._ask_default("GetFontData", handle, table, buffer, size)
        if table not in (0, _COLLECTION) or (table and not face.offset):
            return 0
        with face.path.open("rb") as file:
            if size:
                file.readinto(memory_at(buffer, size))
            # PDFium takes the difference of the two sizes for the place of a collection's font.
            return file.seek(0, 2) - (0 if table else face.offset)

    def _name(self, _info: Any, handle: Any, buffer: Any, size: int) -> Any:
        if not (face := self._own(handle)):
            return self._ask_default("GetFaceName", handle, buffer, size)
        name = face.path.name.encode(errors="replace") + b"\0"
        if size >= len(name):
            ctypes.memmove(buffer, name, len(name))
        return len(name)

    def _charset(self, _info: Any, handle: Any) -> Any:
        return 0 if self._own(handle) else self._ask_default("GetFontCharset", handle)
