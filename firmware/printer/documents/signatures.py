"""The leading bytes of formats that the printer cannot print, so that a refusal can name them."""

import re
from typing import NamedTuple

AS_PDF = "Save or export it as PDF."
AS_PICTURE = "Convert it to JPEG or PNG."
UNPACK = "Unpack it, and send the documents in it."
DRIVERLESS = "Print it with a driverless (IPP Everywhere) queue, or send a PDF."
AS_PAGE = "Print it from a browser, or send it as text/plain to print its source."


class RefusedFormat(NamedTuple):
    """A format that the printer cannot print, with its name and advice for the user."""

    name: str
    advice: str = ""
    media_types: str = ""  # a pattern
    is_source: bool = False  # text that someone may want to see as it is written

    def refusal(self) -> str:
        return f"The printer cannot print this document: it is {self.name}. {self.advice}".strip()


_OFFICE = r"application/vnd\.openxmlformats-officedocument\."
WORD = RefusedFormat("a Word document", AS_PDF, rf"application/msword|{_OFFICE}word.*")
EXCEL = RefusedFormat(
    "an Excel workbook", AS_PDF, rf"application/vnd\.ms-excel.*|{_OFFICE}spread.*"
)
POWERPOINT = RefusedFormat(
    "a PowerPoint presentation", AS_PDF, rf"application/vnd\.ms-powerpoint.*|{_OFFICE}pres.*"
)
OFFICE = RefusedFormat("a Microsoft Office document (Word, Excel or PowerPoint)", AS_PDF)
OPEN_DOCUMENT = RefusedFormat(
    "an OpenDocument file", AS_PDF, r"application/vnd\.oasis\.opendocument.*"
)
RTF = RefusedFormat("an RTF document", AS_PDF, "(application|text)/rtf")
XPS = RefusedFormat("an XPS document", AS_PDF, r"application/(oxps|vnd\.ms-xpsdocument)")
POSTSCRIPT = RefusedFormat(
    "PostScript", "Convert it to PDF.", r"application/(vnd\.cups-)?postscript"
)
EPS = RefusedFormat("Encapsulated PostScript (EPS)", "Convert it to PDF.", "image/x-eps")
PCL = RefusedFormat("PCL", DRIVERLESS, r"application/vnd\.hp-pcl")
PCL_XL = RefusedFormat("PCL XL", DRIVERLESS, r"application/vnd\.hp-pclxl")
PJL = RefusedFormat("another printer's language in a PJL wrapper", DRIVERLESS)
HEIC = RefusedFormat("a HEIC picture", AS_PICTURE, "image/hei[cf].*")
AVIF = RefusedFormat("an AVIF picture", AS_PICTURE, "image/avif")
GIF = RefusedFormat("a GIF picture", AS_PICTURE, "image/gif")
BMP = RefusedFormat("a BMP picture", AS_PICTURE, "image/(x-ms-)?bmp")
RAW = RefusedFormat("a camera's raw picture", AS_PICTURE)
HTML = RefusedFormat("an HTML page", AS_PAGE, r"text/html|application/xhtml\+xml", is_source=True)
SVG = RefusedFormat("an SVG drawing", AS_PAGE, r"image/svg\+xml", is_source=True)
MAIL = RefusedFormat(
    "an e-mail message or a web archive (MIME)",
    "Print it from the program that saved it, or send its attachments.",
    "message/rfc822",
    is_source=True,
)
ZIP = RefusedFormat("a ZIP archive", UNPACK, "application/zip")
GZIP = RefusedFormat("a gzip archive", UNPACK, "application/gzip")
OTHER_CHARSET = RefusedFormat(
    "not text in UTF-8, UTF-16 or Windows-1252, nor of any other known format",
    "If it is text, save it as UTF-8.",
)
UNKNOWN = RefusedFormat(
    "of no known format", "Send PDF, JPEG, PNG, TIFF, WebP, plain text or printer raster."
)

_ZIP = rb"PK\x03\x04"
_COMPOUND = rb"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def _stream(name: str) -> bytes:
    """A pattern for a compound file that has a stream of that name."""
    return _COMPOUND + b".*?" + re.escape(f"{name}\0".encode("utf-16-le"))


def _member(name: bytes) -> bytes:
    """A pattern for a ZIP file with a member whose name starts with `name`."""
    return b"(?=" + _ZIP + b").*?" + _ZIP + b".{26}" + name


# The first that matches at the start names the format. `re` compiles them when they are first used.
_BINARY = [
    (_ZIP + rb".{26}mimetypeapplication/vnd\.oasis\.opendocument", OPEN_DOCUMENT),
    (_ZIP + rb".{26}mimetypeapplication/epub", RefusedFormat("an EPUB book", AS_PDF)),
    (_member(b"word/"), WORD),
    (_member(b"xl/"), EXCEL),
    (_member(b"ppt/"), POWERPOINT),
    (_member(rb"(Fixed(Doc|DocumentSequence)|Documents/1/)"), XPS),
    (_member(rb"Index/Document\.iwa"), RefusedFormat("a Pages, Numbers or Keynote file", AS_PDF)),
    (_member(rb"(\[Content_Types\]\.xml|_rels/\.rels)"), OFFICE),
    (rb"PK(\x03\x04|\x05\x06|\x07\x08)", ZIP),
    (_stream("WordDocument"), WORD),
    (_stream("Workbook"), EXCEL),
    (_stream("PowerPoint Document"), POWERPOINT),
    (_COMPOUND + rb".{504}\xec\xa5", WORD),
    (_COMPOUND + rb".*?_\0_\0s\0u\0b\0s\0t\0g\0", RefusedFormat("an Outlook message", AS_PDF)),
    (_COMPOUND, OFFICE),
    (rb"\xffWPC", RefusedFormat("a WordPerfect document", AS_PDF)),
    (rb"AT&TFORM", RefusedFormat("a DjVu document", AS_PDF)),
    (rb"\xf7\x02\x01\x83\x92\xc0", RefusedFormat("a DVI file", AS_PDF)),
    (rb"\xc5\xd0\xd3\xc6", EPS),
    (rb"\0...ftyp.{0,24}?avi[fs]", AVIF),
    (rb"\0...ftyp(hei[cxms]|hev[cx]|mif1|msf1)", HEIC),
    (rb"\0...ftypcrx |II\*\0....CR\x02|II(RO|RS|U\0)\x08\0|FUJIFILMCCD-RAW", RAW),
    (
        rb"\0...ftyp|\x1a\x45\xdf\xa3|RIFF....(AVI |WAVE)|OggS\0|ID3[\x02-\x04]|fLaC\0",
        RefusedFormat("a video or sound file"),
    ),
    (rb"GIF8[79]a", GIF),
    (rb"BM....\0\0\0\0...\0[\x0c\x28\x34\x38\x40\x6c\x7c]\0\0\0", BMP),
    (rb"\0\0\0\x0cjP  |\xff\x4f\xff\x51", RefusedFormat("a JPEG 2000 picture", AS_PICTURE)),
    (rb"\0\0\0\x0cJXL |\xff\x0a.{0,64}?[\0-\x06]", RefusedFormat("a JPEG XL picture", AS_PICTURE)),
    (rb"8BPS\0", RefusedFormat("a Photoshop picture", AS_PICTURE)),
    (rb"\x01\0\0\0.{36} EMF|\xd7\xcd\xc6\x9a", RefusedFormat("a Windows metafile", AS_PDF)),
    (
        rb"P[4-6]\s(#[^\n]*\n)*\d+\s\d+\s|P[1-3]\n(#[^\n]*\n)*\d+ \d+\n[\d\s]*\Z",
        RefusedFormat("a Netpbm picture", AS_PICTURE),
    ),
    (rb"RaS[t3]\0|[t23]SaR\0", RefusedFormat("CUPS Raster", DRIVERLESS)),
    (rb"\x1f\x8b", GZIP),
    (rb".{257}ustar(\0|  \0)", RefusedFormat("a tar archive", UNPACK)),
    (
        rb"Rar!\x1a\x07|7z\xbc\xaf|\xfd7zXZ\0|BZh\d1AY&SY|\x28\xb5\x2f\xfd|MSCF\0|!<arch>\n"
        rb"|07070[127][0-9A-Fa-f]{70}|\x78\x9f\x3e\x22",
        RefusedFormat("an archive", UNPACK),
    ),
    (rb"\x7fELF|MZ.{0,62}?\0\0|[\xce\xcf]\xfa\xed\xfe", RefusedFormat("a program")),
    (rb"SQLite format 3\0", RefusedFormat("a database")),
]

# These may follow a wrapper. A PCL command has a letter where a terminal's has a bracket.
_LANGUAGES = [
    (rb"%!PS-Adobe-[\d.]+ EPSF", EPS),
    (rb"%!(?! ?(?i:tex|bib|arara))", POSTSCRIPT),
    (rb"['()] HP-PCL XL;", PCL_XL),
    (rb"\x1b@|\x1b\x01@EJL", RefusedFormat("ESC/P or ESC/POS", DRIVERLESS)),
    (rb"\x1bE|[^\x1b]{0,256}\x1b([&*(][a-z][-+]?\d|%-?\d[AB])", PCL),
    (
        rb"(\x10?CT~~CD,~CC\^~CT~\s*|\$\{\s*|~[A-Z]{2}[^^]*)?\^[Xx][Aa]\s*[\^~]|~DG\w:",
        RefusedFormat("ZPL", DRIVERLESS),
    ),
    (
        rb"([A-Za-z][\w,+-]{0,15}\r?\n){0,12}N\r?\n([A-Za-z][\w,+-]{0,15}\r?\n){0,12}"
        rb"(A|B|GW|LO)\d+,\d+,\d+,",
        RefusedFormat("EPL", DRIVERLESS),
    ),
    (rb"SIZE [\d.]++( ?mm)?, ?\d.{0,512}?\nCLS\r?\n", RefusedFormat("TSPL", DRIVERLESS)),
    (rb"\{\\rtf", RTF),
]

_PROLOGUE = r"(?:\s|<\?.*?\?>|<!--.*?-->|<!doctype (?!html)[^>[]*+(?:\[.*?\]\s*+)?>)*+"
_HEADERS = r"(?:From [^\n]*\n)?(?=[\w-]+:)(?:[^\r\n][^\n]*\n)*?"
_MARKUP = [
    (r'<\?xml[^>]*>\s*<\?mso-application progid="Word', WORD),
    (r"<\?xml[^>]*>\s*<\?mso-application", OFFICE),
    (_PROLOGUE + r"<office:document\s", OPEN_DOCUMENT),
    (r"(?!<\?php)" + _PROLOGUE + r"<(!doctype\s+html|html[\s>]|head>)", HTML),
    (_PROLOGUE + r"<svg[\s>]", SVG),
    (_HEADERS + r"content-type:\s*multipart/", MAIL),
    (r"(?=[^\0]*?mime-version:)" + _HEADERS + r"content-type:\s*(application|image)/", MAIL),
]


def binary_format(head: bytes) -> RefusedFormat | None:
    return next((kind for magic, kind in _BINARY if re.match(magic, head, re.DOTALL)), None)


def printer_language(data: bytes) -> RefusedFormat | None:
    return next((kind for magic, kind in _LANGUAGES if re.match(magic, data, re.DOTALL)), None)


def markup(text: str) -> RefusedFormat | None:
    text = text[:16384]
    flags = re.DOTALL | re.IGNORECASE
    return next((kind for start, kind in _MARKUP if re.match(start, text, flags)), None)


def by_media_type(name: str) -> RefusedFormat | None:
    every = (kind for _, kind in (*_BINARY, *_LANGUAGES, *_MARKUP) if kind.media_types)
    return next((kind for kind in every if re.fullmatch(kind.media_types, name)), None)
