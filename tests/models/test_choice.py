"""Which driver a device ID gets, from Debian's real packages."""

import csv
import re

import pytest

from firmware.models.advice import why_no_driver
from firmware.models.choice import choices
from firmware.models.device_id import DeviceId
from firmware.models.index import ModelIndex
from firmware.models.rolls import roll_printer
from tests.support.tools import shared


def best(text, index):
    return next(iter(choices(DeviceId.parse(text), index)), None)


def rows(name):
    with shared(name).open(newline="") as file:
        return list(csv.DictReader(file, delimiter="\t"))


@pytest.mark.parametrize(
    ("device_id", "driver", "title"),
    [
        ("MANUFACTURER:Hewlett-Packard;MODEL:HP LaserJet 1018;", "foo2zjs", "LaserJet 1018"),
        ("mfg:HP;mdl:HP LaserJet Professional M1132 MFP;", "foo2zjs", "M1132s MFP"),
        ("MFG:HP;MDL:HP LaserJet Professional P1566;CMD:ZJS,PJL;", "foo2zjs", "Pro P1566"),
        ("MFG:HP;MDL:HP LaserJet M1319f MFP;CMD:ACL;", "foo2zjs", "M1319 MFP"),
        ("MFG:HP;MDL:Deskjet 5740;CMD:MLC,PCL,PML;", "hpcups", "Deskjet 5700"),  # a *Product
        ("MDL:ML-2160 Series;", "splix", "ML-2160"),
        ("HL-2270DW", "brlaser", "HL-2270DW"),
        ("Canon PIXMA MG3600", "gutenprint", "MG3600 series"),
        ("MFG:SEIKO EPSON CORP.;MDL:EcoTank ET-2720;", "escpr", "ET-2720 Series"),
        ("MFG:EPSON;MDL:XP-214;", "escpr", "XP-211 214 216"),
        ("MFG:Samsung;MDL:SCX-4x21 Series;CMD:GDI;", "splix", "SCX-4521F"),
        ("MFG:DYMO;CMD: ;MDL:LabelWriter 450;", "dymo", "LabelWriter 450"),
        ("MFG:Kyocera Mita;MDL:FS-1700;", "postscript", "FS-1700"),
        ("MFG:RICOH;MDL:MP C3004;CMD:PJL,PCL,PCLXL,POSTSCRIPT;", "postscript", "MP C3004"),
        # Without its PostScript option.
        ("MFG:RICOH;MDL:MP C3004;CMD:PJL,PCL,PCLXL;", "gutenprint", "MP C3004"),
        # PCL 5 alone would lose its A3.
        ("MFG:RICOH;MDL:MP 3353;CMD:PJL,PCL,POSTSCRIPT;", "postscript", "MP 3353"),
        ("MFG:Brother;CMD:PJL,HBP;MDL:HL-L2999DW;CID:Brother Laser Type1;", "brlaser", "L2300D"),
        ("MFG:Brother;CMD:PJL,HBP;MDL:HL-1299W;CID:Brother Laser Type3;", "brlaser", "HL-1200"),
    ],
)
def test_a_model_is_found_however_it_is_spelt(index, device_id, driver, title):
    choice = best(device_id, index)
    assert choice.label == driver
    assert title in choice.entry.title


@pytest.mark.parametrize(
    "device_id",
    [
        "MFG:HP;MDL:HP LaserJet 1019;CMD:ACL;",
        "MFG:HP;MDL:HP LaserJet 10200;",
        "MFG:HP;MDL:HP LaserJet Professional M1137 MFP;",  # only with the plug-in
        "MFG:HP;MDL:Officejet Pro 6200;",  # no Officejet 6200
        "MFG:Acme;MDL:LaserJet 1020;",
        "MFG:EPSON;MDL:L3111 Series;CMD:ESCPL2,BDC;",
        "MFG:Samsung;MDL:ML-2161;CMD:SPL;",
        "MFG:Brother;CMD:HBP,BRPJL;MDL:MFC-J470DW;CID:Brother IJ Type2;",
        "MFG:Brother;CMD:PJL,XL2HB;MDL:HL-3140CW series;CID:Brother Laser Type4;",
        "MFG:MINOLTA-QMS;MDL:magicolor 2300W;",
        "MFG:Oki;MDL:OL400w;",
        "MFG:Canon;MDL:LBP2900;CMD:CAPT;",
        "MFG:Canon;CMD:Raster3;MDL:CP800;",
        "MFG:EPSON;MDL:TM-U220;CMD:ESC/POS;",
        "MFG:RICOH;CMD:PJL,RCS;MDL:Aficio MP C3500;",  # without its PostScript and PCL options
        "MFG:RICOH;CMD:JBGRD;MDL:Aficio MP 2000;",
        "MFG:HP;MDL:Series;",
        "",
    ],
)
def test_a_neighbour_or_a_lookalike_is_no_match(index, device_id):
    assert best(device_id, index) is None


@pytest.mark.parametrize(
    ("device_id", "language"),
    [
        ("MFG:Acme;MDL:B1;CMD:PCL 6 Emulation, NPAP, PJL;", "pcl"),
        ("MFG:Acme;MDL:B1;CMD:HP ENHANCED PCL5e,PJL;", "pcl"),
        ("MFG:Acme;MDL:B1;CMD:PCLXL;", None),
        ("MFG:Acme;MDL:B1;CMD:PJL,PCL,POSTSCRIP", "pcl"),
        ("MFG:Acme;MDL:Color B1;CMD:PJL,PCL,POSTSCRIP", "postscript"),
        ("MFG:Acme;MDL:B1;CMD:PCL,PJL;URF:SRGB24,W8;", "ipp"),
        ("MFG:Acme;MDL:B1;CMD:PWG_RASTER;", "ipp"),
        ("MFG:Acme;MDL:B1;CMD:MLC,PCL,PML;", None),
        ("MFG:HEWLETT-PACKARD;MDL:2000C;CMD:PCL,MLC,PML,PJL;", None),
        ("MFG:HP;MDL:Officejet Pro X9;CMD:PJL,PCL5C,PCLXL;", None),
        ("MFG:EPSON;MDL:ET-16650 Series;CMD:PCL,PJL;", None),
        ("MFG:EPSON;MDL:WF-C5790 Series;CMD:PCL5C,PJL;", None),
        ("MFG:Canon;MDL:GX7000 series;CMD:PCL;", None),
        ("MFG:EPSON;MDL:WorkForce AL-M300;CMD:PCL,PJL;", "pcl"),
        ("MFG:HP;MDL:HP LaserJet 9;CMD:MLC,PCL,PML;", "pcl"),
    ],
)
def test_an_unknown_model_goes_by_its_languages(device_id, language):
    choice = best(device_id, ModelIndex())
    assert (choice and choice.language) == language


@pytest.mark.parametrize(
    ("device_id", "expected"),
    [
        ("MFG:EPSON;MDL:TM-T88V;CMD:ESC/POS;", ("escpos", 180, 512, 80)),
        ("MFG:EPSON;MDL:TM-T81;", ("escpos", 180, 512, 80)),
        ("MFG:Star;CMD:ESC/POS;MDL:TSP654 (ESP-001);", ("escpos", 203, 576, 80)),
        ("MFG:Star;CMD:STAR;MDL:TSP143IV (STR-001);", None),
        ("MFG:EPSON;MDL:TM-T20II;", ("escpos", 203, 576, 80)),
        ("MFG:Acme;MDL:POS-5890;CMD:ESC/POS;", ("escpos", 203, 384, 58)),
        ("MFG:Star;CMD:STAR;MDL:TSP143 (STR_T-001);", ("star", 203, 576, 80)),
        ("MFG:Printer;MDL:Thermal Printer;CMD:XPP,XL;", ("tspl", 203, 0, 0)),
        ("MANUFACTURER:Zebra Technologies;COMMAND SET:ZPL;MODEL:ZTC GX430d;", ("zpl", 300, 0, 0)),
        ("MFG:Zebra Technologies;CMD:EPL;MDL:ZTC GK420d (EPL);", None),
    ],
)
def test_the_heads_of_label_and_receipt_printers(device_id, expected):
    found = roll_printer(DeviceId.parse(device_id))
    assert (found and found[:4]) == expected


@pytest.mark.parametrize(("model", "dpi"), [("4L", 300), ("4", 600)])
def test_the_first_pcl_5_lasers_get_300_dpi(index, model, dpi):
    choice = best(f"MFG:Hewlett-Packard;CMD:HP ENHANCED PCL5,PJL;MDL:LaserJet {model};", index)
    assert (choice.language, choice.dpi) == ("pcl", dpi)


def test_every_id_in_a_usable_ppd_finds_a_driver_and_no_inkjet_a_lasers(index):
    for entry in index.entries:
        for model in entry.ids[:1] if entry.language == "raster" else ():
            inkjet = "inkjet" in entry.traits
            claims = {"CMD": "PJL,MLC,PCL,PCLXL,PML"} if inkjet else {}
            found = choices(DeviceId({"MFG": entry.makers[-1], "MDL": model} | claims), index)
            if "pcl5" not in entry.traits:
                assert entry.ppd in [each.ppd for each in found], model
            assert not inkjet or not {"pcl", "brlaser"} & {each.label for each in found}, model


def test_nine_in_ten_sampled_ids_find_a_driver(index):
    sample = rows("printer-ids.tsv")
    assert sum(bool(best(row["ieee1284_device_id"], index)) for row in sample) >= 0.9 * len(sample)


def test_popular_printers_get_the_driver_that_their_row_names(index):
    words = {"pcl": "PCL 5", "escpos": "ESC/POS", "foo2zjs": "foo2", "ptouch": "rastertoptch"}
    for row in rows("popular-printers.tsv"):
        choice = best(row["ieee1284_device_id"] or row["make_and_model"], index)
        how = row["how_to_drive"]
        if how == "none in Debian":
            assert choice is None, row
        elif "else" in how or not how.startswith("IPP"):
            assert re.search(words.get(choice.label, choice.label), how, re.IGNORECASE), row


@pytest.mark.parametrize(
    ("device_id", "help"),
    [
        ("MFG:Brother;CMD:PJL,HBP;MDL:HL-1110 series;", "package printer-driver-brlaser,"),
        ("MFG:Brother;CMD:PT-CBP;MDL:QL-570;", "package printer-driver-ptouch,"),
        ("MFG:HP;MDL:HP LaserJet 1020;CMD:ACL;", "package printer-driver-foo2zjs,.*sihp1020.dl"),
        ("MFG:HP;MDL:deskjet 2130 series;", "package printer-driver-hpcups,"),
        ("MFG:Epson;MDL:L3110 Series;", "package printer-driver-escpr,"),
        ("MFG:Canon;CMD:BJL,BJRaster3;MDL:MG2500 series;", "package printer-driver-gutenprint,"),
        ("MFG:Samsung;MDL:ML-1640 Series;CMD:GDI,FWV;", "package printer-driver-splix,"),
        ("MFG:DYMO;CMD: ;MDL:LabelWriter 450;", "package printer-driver-dymo,"),
        ("MFG:Eastman Kodak Company;MDL:KODAK ESP-3 AiO;", "package printer-driver-c2esp,"),
        ("MFG:Sharp;MDL:Sharp MX-2310U;", "package openprinting-ppds,"),
        ("MFG:Canon;MDL:LBP2900;CMD:CAPT;", "no Debian package"),
    ],
)
def test_with_no_package_installed_it_names_one(device_id, help):
    assert re.search(help, why_no_driver(DeviceId.parse(device_id), ModelIndex()))
