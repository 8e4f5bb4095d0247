"""An entry of the index of models, and how one is read from a PPD or from Gutenprint's lists."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from firmware.models.device_id import DeviceId
from firmware.models.errors import ModelError
from firmware.models.names import maker_key


class ModelEntry(NamedTuple):
    """One way to drive one model, or the reason why a package's way is of no use."""

    family: str
    title: str  # the make and model, for people
    makers: list[str]  # keys
    ids: list[str]  # the MDL of each device ID
    names: list[str]
    # postscript, pcl5, pcl5-300 (no more than 300 dpi), or raster: the PPD's filter encodes pages.
    language: str = ""
    ppd: str = ""  # empty if the entry only shows that the model speaks the language
    # color, inkjet, dyesub, a3, pjl, recommended, foreign, and what a filter writes: pcl5, lidil.
    traits: Sequence[str] = ()
    obstacle: str = ""  # a key of advice.OBSTACLES


_KEYWORDS = re.compile(
    rb"\n\*(Manufacturer|ModelName|NickName|Product|1284Device[Ii][Dd]|ColorDevice|LanguageLevel"
    rb'|LanguageVersion|cupsFilter2?|hpPrinterLanguage)[ \t]*:[ \t]*("[^"]*"|\S*)'
)
# What makers append to a model's name to tell its PPDs apart.
_LANGUAGE_SUFFIX = re.compile(
    r"[ _]*(\(?(?<![a-z])(PS[23]?|KPDL|PXL|PDF|PCL5|BR-Script\d?J?)\)?(/P|\(P\))?| v\d{4}\.\d+)$",
    re.I,
)
# One PPD for several models, such as "XP-211 214 216 Series".
_NUMBER_LIST = re.compile(r"(.*[A-Z]-)(\d{3,4}(?:[ _/]\d{3,4})+)(?: Series)?")
# Foomatic's Ghostscript drivers that show what a model speaks.
_FOOMATIC_LANGUAGES = {
    "Postscript": "postscript",
    "ljet3": "pcl5-300",
    "ljet3d": "pcl5-300",
    **dict.fromkeys(("ljet4", "ljet4d", "lj4dith", "cljet5", "hpijs-pcl5e", "hpijs-pcl5c"), "pcl5"),
}
_FOOMATIC_INKJETS = re.compile(r"pcl3|hpijs-pcl3|c?dj.*|cdnj.*|dnj.*|chp.*|bj.*|stcolor|lxm?\d.*")
# Filters that only add accounting and PIN commands to PostScript.
_PASSING_FILTERS = ("-", "hpps", "foomatic-rip")
_HP_LASER_LANGUAGES = re.compile("lj.*|hbpl1")
# Gutenprint sends these to its own USB back end, which passes their bytes on unchanged, or else to
# the plain port. Its other dye-sublimation printers need a dialogue that only that back end knows.
_PLAIN_DYESUB = re.compile(r"Canon SELPHY CP(820|910|1\d00)|Olympus .*|Fujifilm Printpix.*")


def entry_of_ppd(family: str, name: str, ppd: bytes, filters: Path) -> ModelEntry:
    """Reads a PPD's entry. `filters` is the folder of installed filters."""
    found: defaultdict[str, list[str]] = defaultdict(list)
    end = ppd.find(b"\n*OpenUI *PageSize")
    for key, value in _KEYWORDS.findall(ppd, 0, end if end > 0 else len(ppd)):
        found[key.decode().lower()].append(" ".join(value.decode("latin-1").strip('"').split()))

    def first(key: str) -> str:
        return found[key][0] if found[key] else ""

    maker, model, nickname = first("manufacturer"), first("modelname"), first("nickname")
    ids = [DeviceId.parse(each) for each in found["1284deviceid"] if ":" in each]
    names = [model, *(each.strip("() ") for each in found["product"])]
    if family in ("openprinting", "foomatic", "other"):
        names = [_LANGUAGE_SUFFIX.sub("", each) for each in names]
    # escpr has "Inkjet Printer" as the product of many models.
    names = names[:1] + [each for each in names[1:] if re.search(r"\d", each)]
    if listed := _NUMBER_LIST.fullmatch(names[0]):
        names += [listed[1] + number for number in re.findall(r"\d+", listed[2])]
    makers = [maker_key(each) for each in (maker, *(each.make for each in ids)) if each]
    titled = maker_key(names[0].split(" ")[0]) in makers or names[0].startswith(maker)
    entry = ModelEntry(
        family,
        names[0].removeprefix("Eastman Kodak Company ") if titled else f"{maker} {names[0]}",
        list(dict.fromkeys(makers)),
        list(dict.fromkeys(each.model.removesuffix(".ppd") for each in ids if each.model)),
        list(dict.fromkeys(names)),
    )
    traits = {"color": first("colordevice") == "True", "recommended": "(recommended)" in nickname}
    chain = {
        words[0].rpartition("/")[2]: words[-1]
        for words in map(str.split, found["cupsfilter"] + found["cupsfilter2"])
        if len(words) > 1
    }
    if chain.get("vnd.cups-postscript") == "pstoqpdl":  # it only picks a colour profile
        chain["vnd.cups-raster"] = "rastertoqpdl"
    foomatic = re.search(r"Foomatic/(\S+)", nickname)
    if "proprietary plugin" in nickname:
        entry = entry._replace(obstacle="plugin")
    elif foomatic and foomatic[1].startswith(("foo2", "ptouch")):
        entry = entry._replace(language="raster", ppd=name)
    elif foomatic:
        # These PPDs offer every size, tray and duplex unit, whatever the model has.
        language = _FOOMATIC_LANGUAGES.get(foomatic[1], "")
        entry = entry._replace(language=language, obstacle="" if language else "ghostscript")
        traits["inkjet"] = bool(_FOOMATIC_INKJETS.fullmatch(foomatic[1]))
    elif (program := chain.get("vnd.cups-raster")) == "rastertohp":
        entry = entry._replace(language="pcl5")
    elif program and (filters / Path(program).name).exists():
        entry = entry._replace(language="raster", ppd=name)
        hp = first("hpprinterlanguage")
        traits["pcl5"], traits["lidil"] = hp in ("ljmono", "ljcolor"), hp == "lidil"
        traits["inkjet"] = family in ("escpr", "c2esp") or (
            family == "hpcups" and not _HP_LASER_LANGUAGES.fullmatch(hp)
        )
    elif program:
        entry = entry._replace(obstacle="filter")
    elif "vnd.cups-pdf" in chain or chain.get("vnd.cups-postscript", "-") not in _PASSING_FILTERS:
        entry = entry._replace(obstacle="ghostscript")
    elif chain and "vnd.cups-postscript" not in chain:  # CUPS would have no way to PostScript
        entry = entry._replace(language="postscript")
    elif first("languagelevel") in ("2", "3"):
        entry = entry._replace(language="postscript", ppd=name)
        traits["a3"] = b"\n*PageSize A3" in ppd
        traits["pjl"] = b"@PJL" in ppd or bool(re.search(rb"\n\*Protocols:.*PJL", ppd[:end]))
        traits["foreign"] = first("languageversion") not in ("", "English")
    else:
        entry = entry._replace(obstacle="level")
    return entry._replace(traits=[trait for trait, has in traits.items() if has])


def gutenprint_entries(root: Path, program: str) -> Iterator[ModelEntry]:
    """Yields Gutenprint's models from its own lists, which say more than its `list` command."""
    lists = root / "usr/share/gutenprint" / program.partition(".")[2] / "xml/printers"
    for kind in ("canon", "escp2", "lexmark", "pcl", "dpl", "dyesub"):
        try:
            printers = list(ElementTree.parse(lists / f"{kind}.xml").iterfind(".//{*}printer"))
        except (OSError, ElementTree.ParseError):
            raise ModelError(f"{lists} is damaged: install libgutenprint-common again") from None
        for printer in printers:
            name, maker = printer.get("name", ""), printer.get("manufacturer", "")
            if maker == "Generic":
                continue
            laser = "laser" in printer.get("parameters", "")
            said = DeviceId.parse(printer.get("deviceid", ""))
            traits = {
                # Its colour lasers have model numbers from 50000.
                "color": int(printer.get("model", 0)) >= 50000 if laser else kind != "dpl",
                "pcl5": laser,
                "inkjet": not laser and kind not in ("dpl", "dyesub"),
                "dyesub": kind == "dyesub",
            }
            entry = ModelEntry(
                "gutenprint",
                name,
                list(dict.fromkeys(maker_key(each) for each in (maker, said.make) if each)),
                [said.model] if said.model else [],
                [name],
                traits=[trait for trait, has in traits.items() if has],
            )
            if kind == "dyesub" and not _PLAIN_DYESUB.fullmatch(name):
                yield entry._replace(obstacle="backend")
            else:
                uri = f"{program}://{printer.get('driver')}/expert"
                yield entry._replace(language="raster", ppd=uri)
