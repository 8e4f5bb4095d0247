"""An IEEE 1284 device ID, and what it says of a printer's kind and languages."""

import re
from collections.abc import Mapping
from functools import cached_property

from firmware.models.names import folded, maker_in, maker_key, without_maker

_SHORT_KEYS = {
    "MANUFACTURER": "MFG",
    "MFR": "MFG",
    "MODEL": "MDL",
    "COMMANDSET": "CMD",
    "DESCRIPTION": "DES",
    "COMPATIBLEID": "CID",
    "SERIALNUMBER": "SN",
    "SERN": "SN",
}
_MAX_NAME = 127  # what IPP's printer-make-and-model holds

# A language, and its spellings in CMD without spaces and punctuation.
_LANGUAGES = {
    "pjl": "PJL",
    # HP defines PCL 6 as PCL 5 and PCL XL together.
    "pcl5": "(HP)?(ENHANCED)?PCL[56].*",
    "pclxl": "PCL?XL.*",
    "pcl": "PCL(EMULATION)?",
    "pcl3": "PCL3.*|DESKJET|DWPCL",
    # Some printers' IDs are cut off in the middle of this word.
    "postscript": ".*POSTSCRIPT.*|POSTS?C?R?I?P?|(ADOBE)?PS[23]?|BRSCRIPT.*|KPDL.*",
    "pwg": "PWG(RASTER)?|IMAGEPWGRASTER",
    "urf": "UR[FP]|APPLERASTER|IMAGEURF",
    "zpl": "ZPL(2|II)?|CEZD",
    "tspl": "TSPL.*|XPP",
    "escpos": "ESCPOS",
    "star": "STAR",
    "hbp": "HBP|XL2HB",
    "lidil": "LDL",
    "escpr": "ESCPR.*",
    "escp2": "ESCPL2.*",
    "bjl": "BJL|BJRASTER.*",
    "spl": "SPLC?",
    "zjs": "ZJS|ACL|OAKRAS|LAVAFLOW|HBPL|HIPERWINDOWS",
    "ptouch": "PTCBP",
    "other": "GDI.*|HPGDI|CAPT|LIPS.*|UFR.*|RP?CS|DDST|JBGRD|FASTRASTER|PRINTGEAR|LEXWPS|EPL2?"
    "|PCLM",
}
_INKJET_NAME = re.compile(
    r"de(sk|sign) ?jet|office ?jet|photosmart|\b(psc|envy|amp|tango)\b|ink ?jet|pagewide|tank\b"
    r"|stylus|pixma|pixus|maxify|\bbjc?\b|jetprinter|\b(mfc|dcp|hl) [jt]\d|gelsprinter"
    r"|(\b|aficio)(sg|gx) ?e?\d{4}"
)
# Inkjet lines whose device IDs have only letters and a number. Epson's larger ones list PCL.
_INKJET_LINES = {
    "canon": re.compile(r"(g|gm|gx|ib|ip|ix|mb|mg|mp|mx|tr|ts) ?\d{3}"),
    "epson": re.compile(r"(am|em|ep|et|ew|l|px|sc|wf|xp) ?[a-z]?\d{3}|workforce (?!al)"),
}
_COLOR_NAME = re.compile(
    r"colou?r|\bcl[pxj]\b|\b(c|cx|cs|xc|mc|cp|cm|cw|mpc|spc|imc) ?\d{3}|\dc(i|dn?|dw|dwt|n|nw|w)?\b"
)


class DeviceId:
    """A printer's description of itself. Its text is untrusted: the printer chose it."""

    def __init__(self, fields: Mapping[str, str]) -> None:
        self.fields: dict[str, str] = {}
        for key, value in fields.items():
            key = re.sub("[^A-Z]", "", key.upper())
            value = " ".join("".join(c if c.isprintable() else " " for c in value[:1024]).split())
            if value:
                self.fields.setdefault(_SHORT_KEYS.get(key, key), value)

    @classmethod
    def parse(cls, text: str) -> "DeviceId":
        """Reads `KEY:value;` pairs. A text with none is taken as the make and model."""
        text = re.sub(r"^\s*(printer-)?device-id\s*=", "", text).strip().strip("\"'")
        pairs = [each.partition(":") for each in text.split(";")]
        fields = {key: value for key, colon, value in reversed(pairs) if colon}
        return cls(fields or {"MDL": text})

    @property
    def make(self) -> str:
        return self.fields.get("MFG", "")[:_MAX_NAME]

    @property
    def model(self) -> str:
        return (self.fields.get("MDL") or self.fields.get("DES", ""))[:_MAX_NAME]

    @cached_property
    def maker(self) -> str:
        """The maker's key. Printers without MFG often begin their model with it."""
        return maker_key(self.make) or maker_in(self.model) or folded(self.model).partition(" ")[0]

    @cached_property
    def name(self) -> str:
        """The model's folded name, without its maker."""
        return without_maker(self.maker, self.model)

    @cached_property
    def languages(self) -> frozenset[str]:
        """The languages that the ID lists. A bare "PCL" becomes pcl3 or pcl5."""
        words = [
            re.sub("[^A-Z0-9]", "", each) for each in self.fields.get("CMD", "").upper().split(",")
        ]
        found = {
            language
            for language, pattern in _LANGUAGES.items()
            if any(re.fullmatch(pattern, word) for word in words)
        }
        if self.fields.get("URF", "none").lower() != "none":
            found.add("urf")
        if "pcl" in found:
            found.remove("pcl")
            if found & {"pclxl", "postscript"} or "laser" in self.name:
                found.add("pcl5")
            # HP's inkjets, under any badge, list MLC and PML. So do its lasers, but with PJL.
            elif self.maker == "hp" or ({"MLC", "PML"} & set(words) and "pjl" not in found):
                found.add("pcl3")
            else:
                found.add("pcl3" if "pcl3" in found or self._is_named_as_inkjet else "pcl5")
        return frozenset(found)

    @property
    def lists_languages(self) -> bool:
        """Whether CMD names a page language, so that the absence of another means something."""
        return bool(self.languages - {"pjl", "urf", "pwg"})

    @property
    def driverless(self) -> bool:
        return bool(self.languages & {"urf", "pwg"})

    @property
    def inkjet(self) -> bool:
        return "laser" not in self.name and bool(
            self.languages & {"pcl3", "lidil", "escpr", "bjl"}
            or self._is_named_as_inkjet
            or " IJ " in self.fields.get("CID", "")
        )

    @property
    def _is_named_as_inkjet(self) -> bool:
        lines = _INKJET_LINES.get(self.maker)
        return bool(_INKJET_NAME.search(self.name) or (lines and lines.match(self.name)))

    @property
    def color(self) -> bool:
        """Whether the ID suggests colour. Many colour printers' IDs do not."""
        if urf := self.fields.get("URF"):
            return "RGB" in urf.upper()
        commands = self.fields.get("CMD", "").upper()
        return bool(
            _COLOR_NAME.search(self.name)
            or re.search("PCL ?5C|SPLC", commands)
            or "color" in self.fields.get("CID", "").lower()
            or self.inkjet
        )

    @property
    def duplex(self) -> bool:
        """Whether the ID suggests two-sided printing, as the "d" of M401dw does."""
        return bool(
            re.search(r"\d[cft]?d[a-z]{0,3}\b", self.name)
            or re.search(r"\bDM[1-4]", self.fields.get("URF", ""))
        )
