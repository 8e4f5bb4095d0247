"""The names that people and PPD files give to paper, as PWG 5101.1 names and keywords.

Letter case never matters. As in CUPS, a bare `B5` is the Japanese size and `ISOB5` the other.
"""

import re
from collections.abc import Iterator, Sequence
from functools import cache

# By class and unit, each size as `word_WIDTHxLENGTH`. The numbered series are worked out below.
_SIZES = {
    ("na", "in"): """
        index-3x5_3x5 index-4x6_4x6 index-5x8_5x8 index-4x6-ext_6x8 5x7_5x7 6x9_6x9 7x9_7x9
        9x11_9x11 10x11_10x11 10x13_10x13 10x14_10x14 10x15_10x15 11x12_11x12 11x15_11x15
        12x19_12x19 personal_3.625x6.5 monarch_3.875x7.5 a2_4.375x5.75 number-9_3.875x8.875
        number-10_4.125x9.5 number-11_4.5x10.375 number-12_4.75x11 number-14_5x11.5
        invoice_5.5x8.5 executive_7.25x10.5 govt-letter_8x10 govt-legal_8x13 quarto_8.5x10.83
        letter_8.5x11 letter-plus_8.5x12.69 letter-extra_9.5x12 legal_8.5x14 legal-extra_9.5x15
        fanfold-eur_8.5x12 foolscap_8.5x13 oficio_8.5x13.4 ledger_11x17 super-a_8.94x14
        b-plus_12x19.17 super-b_13x19 c_17x22 d_22x34 e_34x44 f_44x68 arch-a_9x12 arch-b_12x18
        arch-c_18x24 arch-d_24x36 arch-e_36x48
    """,
    ("asme", "in"): "f_28x40",
    ("roc", "in"): "16k_7.75x10.75 8k_10.75x15.5",
    ("iso", "mm"): """
        dl_110x220 c7c6_81x162 c6c5_114x229 a3-extra_322x445 a4-extra_235.5x322.3 a4-tab_225x297
        a5-extra_174x235 b5-extra_201x276 a0x3_1189x2523 a1x3_841x1783 a1x4_841x2378
        a2x3_594x1261 a2x4_594x1682 a2x5_594x2102 a3x3_420x891 a3x4_420x1189 a3x5_420x1486
        a3x6_420x1783 a3x7_420x2080 a4x3_297x630 a4x4_297x841 a4x5_297x1051 a4x6_297x1261
        a4x7_297x1471 a4x8_297x1682 a4x9_297x1892
    """,
    ("jpn", "mm"): """
        hagaki_100x148 oufuku_148x200 chou2_111.1x146 chou3_120x235 chou4_90x205 chou40_90x225
        kaku1_270x382 kaku2_240x332 kaku3_216x277 kaku4_197x267 kaku5_190x240 kaku7_142x205
        kaku8_119x197 you4_105x235 you6_98x190
    """,
    ("prc", "mm"): "16k_146x215 32k_97x151 1_102x165 2_102x176 4_110x208 7_160x230 8_120x309",
    ("om", "mm"): "folio_210x330 folio-sp_215x315 italian_110x230 invite_220x220",
}
# Class, letter, size 0 in mm, and the last number. Each size is half of the one before.
_SERIES = (
    ("iso", "a", 841, 1189, 10),
    ("iso", "b", 1000, 1414, 10),
    ("iso", "c", 917, 1297, 10),
    ("iso", "ra", 860, 1220, 4),
    ("iso", "sra", 900, 1280, 4),
    ("jis", "b", 1030, 1456, 10),
)
# Names that no rule gives, or that the rules give to two sizes.
_IRREGULAR = {
    "ansic": "nac",
    "ansid": "nad",
    "ansie": "nae",
    "ansif": "naf",
    "com10": "nanumber10",
    "doublepostcardrotated": "jpnoufuku",
    "enva2": "naa2",
    "envc65": "isoc6c5",
    "envc76": "isoc7c6",
    "f": "asmef",
    "fanfoldgerman": "nafanfoldeur",
    "fanfoldgermanlegal": "nafoolscap",
    "isodesignated": "isodl",
    "na8x10": "nagovtletter",
    "postcard": "jpnhagaki",
    "statement": "nainvoice",
    "tabloid": "naledger",
}
# Adobe's SuperB is not the legacy keyword super-b.
_AS_WRITTEN = {"superb": "na_b-plus_12x19.17in"}

_NUMBER = r"(\d{1,5}(?:\.\d{0,6})?|\.\d{1,6})"
_MEASURED = re.compile(rf"(custom\.)?{_NUMBER}x{_NUMBER}(mm|cm|m|in|ft|pt)?")
_IN_POINTS = re.compile(rf"w{_NUMBER}h{_NUMBER}")
_SELF_DESCRIBING = re.compile(r"[a-z]+_[a-z0-9][-a-z0-9.]*_[\d.]+x[\d.]+(mm|in)")
# For each unit, the one that a PWG name would use, and how many of that it is.
_UNITS = {
    "mm": ("mm", 1),
    "cm": ("mm", 10),
    "m": ("mm", 1000),
    "in": ("in", 1),
    "ft": ("in", 12),
    "pt": ("in", 1 / 72),
}
# The keywords that a PPD's word for a tray or a kind of paper may stand for, the likeliest first.
_SYNONYMS = {
    "upper": ("top", "tray-1", "main"),
    "lower": ("bottom", "tray-2", "alternate"),
    "multipurpose": ("by-pass-tray", "manual"),
    "mptray": ("by-pass-tray", "manual"),
    "bypass": ("by-pass-tray",),
    "manualfeed": ("manual", "by-pass-tray"),
    "plain": ("stationery",),
    "letterhead": ("stationery-letterhead",),
    "photo": ("photographic",),
    "glossy": ("photographic-glossy",),
    "matte": ("photographic-matte",),
    "label": ("labels",),
}


def size_name(typed: str, listed: Sequence[str] = ()) -> str | None:
    """The PWG name of a size. A printer's `listed` sizes are also known by their middle word."""
    text = typed.strip().lower()
    if _SELF_DESCRIBING.fullmatch(text):
        return text
    if measured := _MEASURED.fullmatch(text):
        return _custom(measured[2], measured[3], measured[4] or ("pt" if measured[1] else "in"))
    if measured := _IN_POINTS.fullmatch(text):
        return _custom(measured[1], measured[2], "pt")
    own = (name for name in listed if _bare(name.split("_")[1]) == _bare(text))
    return _AS_WRITTEN.get(text) or _known().get(_bare(text)) or next(own, None)


def keyword(typed: str, supported: Sequence[str]) -> str | None:
    """The supported keyword that a word stands for: `Tray2` is `tray-2`."""
    word = _bare(typed)
    alike = (each for each in supported if _bare(each) == word)
    meant = (each for each in _SYNONYMS.get(word, ()) if each in supported)
    return next(alike, None) or next(meant, None)


def _bare(text: str) -> str:
    return re.sub(r"[-_ ]", "", text.lower())


def _custom(width: str, length: str, unit: str) -> str:
    unit, scale = _UNITS[unit]
    size = "x".join(f"{round(float(each) * scale, 3):g}" for each in (width, length)) + unit
    return f"custom_{size}_{size}"


def standard_sizes() -> Iterator[str]:
    """Yields the names of the standard sizes."""
    for (family, unit), sizes in _SIZES.items():
        yield from (f"{family}_{size}{unit}" for size in sizes.split())
    for family, letter, width, length, last in _SERIES:
        for number in range(last + 1):
            yield f"{family}_{letter}{number}_{width}x{length}mm"
            width, length = length // 2, width


@cache
def _known() -> dict[str, str]:
    """The PWG size names, by their spellings without hyphens.

    Of two sizes with one spelling, the later has it.
    """
    known: dict[str, str] = {}
    for name in standard_sizes():
        family, word, _ = name.split("_")
        short = word.removeprefix("number-") if family != "prc" else family + word
        spellings = [family + word, f"env{short}", f"{family}{word}envelope", f"{word}envelope"]
        known |= dict.fromkeys(map(_bare, [*spellings, *([] if word.isdigit() else [word])]), name)
    return known | {name: known[other] for name, other in _IRREGULAR.items()}
