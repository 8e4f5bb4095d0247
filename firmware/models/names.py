"""Folds the many spellings of a maker's or a model's name into one."""

import functools
import re
import unicodedata

# Each maker's other names, folded. Longer ones come first.
_MAKERS = {
    "hp": ("hewlett packard", "hp inc"),
    "brother": ("brother industries",),
    "canon": (),
    "citizen": ("citizen systems",),
    "datamax": ("datamax o neil", "datamax oneil", "datamaxoneil"),
    "dell": (),
    "dnp": ("dai nippon printing",),
    "dymo": (),
    "epson": ("seiko epson",),
    "fujixerox": ("fuji xerox", "fx"),
    "kodak": ("eastman kodak", "kodak alaris"),
    "kyocera": ("kyocera mita", "kyocera document solutions"),
    "lexmark": ("lexmark international",),
    "minolta": ("konica minolta", "konicaminolta", "minolta qms", "qms"),
    "oki": ("oki data", "okidata"),
    "ricoh": ("gelsprinter",),
    "samsung": ("samsung electronics",),
    "sharp": (),
    "star": ("star micronics",),
    "toshiba": ("toshiba tec",),
    "utax": ("utax ta", "triumph adler"),
    "xerox": ("tektronix",),
    "zebra": ("zebra technologies",),
}
_COMPANY = re.compile(r"( (co|company|corp|corporation|inc|ltd|limited|gmbh))+$")
# Product lines that tell the maker, where a printer gives only its model.
_LINES = {
    "brother": r"(dcp|hl|mfc|ql) [jlt]?\d",
    "hp": "(color ?)?laserjet|de(sk|sign)jet|officejet|photosmart",
    "kyocera": "ecosys|taskalfa",
    "ricoh": "aficio",
    "samsung": r"(clp|clx|ml|scx) \d[\dx]{2}",
    "xerox": "phaser|workcentre",
}
_FILLER = re.compile(r"\b(series( bt)?|(e )?all in one|aio|e?printer|pixma|maxify)\b")
# Words that the box has and the device ID lacks, or the other way round.
_MARKETING = {
    "canon": "pixus|selphy|i sensys|imageclass",
    "dell": "colou?r|laser|mfp",
    "epson": "ecotank|expression( home| premium| photo)?|workforce( pro)?(?= w[fp] )",
    "hp": "(?<=[0-9a-z] )(colou?r|photo|(colou?r )?inkjet)$",
    "kyocera": "ecosys",
    "minolta": "bizhub",
    "ricoh": "aficio",
    "samsung": "(pro)?xpress|sl",
}
# In a LaserJet's name these say nothing that the letter before its number does not.
_LASERJET_EXTRAS = re.compile(r"professional|pro|enterprise|mfp|multifunction")
_LETTERED_LASERJET = re.compile(r"laserjet.* (m|p|cp|cm)\d")


def folded(text: str) -> str:
    """Returns the words of a text in lower case, without accents or punctuation."""
    text = re.sub(r"\((r|tm)\)|[®™]", "", text.lower()).replace("+", " plus ")
    text = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return " ".join(re.findall("[a-z0-9]+", text))


@functools.lru_cache(maxsize=512)
def maker_key(maker: str) -> str:
    name = _COMPANY.sub("", folded(maker))
    return next((key for key, others in _MAKERS.items() if name in others), name)


def maker_in(model: str) -> str:
    """Returns the key of the maker that a model's name begins with or implies, or else ""."""
    name = folded(model) + " "
    for key, others in _MAKERS.items():
        if any(name.startswith(f"{each} ") for each in (*others, key)):
            return key
    return next((key for key, line in _LINES.items() if re.match(line, name)), "")


def without_maker(maker: str, model: str) -> str:
    """Returns a model's folded name, less its maker's however often that is repeated."""
    names = "|".join((*_MAKERS.get(maker, ()), re.escape(maker), "company"))
    return re.sub(f"^(({names}) )+", "", folded(model))


def digits(text: str) -> str:
    """Returns a name's digits, which no other spelling of it changes."""
    return re.sub("[^0-9]+", "", text)


def spellings(maker: str, model: str) -> tuple[str, str, str]:
    """Returns a model's name whole, without filler such as "series", and without marketing."""
    whole = without_maker(maker, model)
    plain = bare = " ".join(_FILLER.sub("", whole).split())
    if words := _MARKETING.get(maker):
        bare = re.sub(rf"\b({words})\b", "", bare)
    if maker == "hp" and _LETTERED_LASERJET.search(bare):
        bare = _LASERJET_EXTRAS.sub("", bare)
    if maker == "epson":
        bare = bare.replace("aculaser", "al")
    return whole.replace(" ", ""), plain.replace(" ", ""), bare.replace(" ", "")
