"""Paper as people name it, held against libcups's own table and tried at each door."""

import ctypes
import ctypes.util
from dataclasses import replace

import pytest

from firmware.boards.loader import load_board
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Attribute, Range, Tag, Value
from firmware.output.raster.virtual_tray import read_pages
from firmware.printer.tickets import media, media_names, ticket
from firmware.printer.tickets.capabilities import Capabilities
from firmware.printer.tickets.limits import PolicyLimits
from tests.support.documents import numbered_pdf
from tests.support.service import platen
from tests.support.tools import ROOT, unavailable

A4, A5, LEGAL = "iso_a4_210x297mm", "iso_a5_148x210mm", "na_legal_8.5x14in"
LETTER, PHOTO = "na_letter_8.5x11in", "na_index-4x6_4x6in"
NO_MARGINS = dict.fromkeys(media.MARGINS, 0)


class CupsSize(ctypes.Structure):
    _fields_ = [
        *((name, ctypes.c_char_p) for name in ("pwg", "legacy", "ppd")),
        *((name, ctypes.c_int) for name in ("width", "length")),
    ]


def test_every_name_in_libcups_has_the_size_that_libcups_gives_it():
    cups = ctypes.CDLL(ctypes.util.find_library("cups") or unavailable("libcups is not installed"))
    cups._pwgMediaTable.restype = ctypes.POINTER(CupsSize)
    count = ctypes.c_size_t()
    table = cups._pwgMediaTable(ctypes.byref(count))[: count.value]
    assert len(table) > 150
    wrong = set()
    for size in table:
        for name in (each.decode() for each in (size.pwg, size.legacy, size.ppd) if each):
            for typed in (name, name.upper(), name.lower()):
                width, length = media.dimensions(media_names.size_name(typed) or "") or (0, 0)
                if abs(width - size.width) > 10 or abs(length - size.length) > 10:
                    wrong.add(name)
    # A disc is not paper. The others are slips in the table of CUPS 2.4.2.
    assert wrong <= {"Disc", "disc_standard_40x118mm", "A3x6", "om_large-photo_200x300"}


def sifted(asked, board=None, limits=None):
    capabilities = Capabilities(board or load_board("virtual"), {}, limits)
    return ticket.check(asked, capabilities)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("a5", A5),
        ("LEGAL", LEGAL),
        ("ISO_A5_148X210MM", A5),
        ("na-letter", LETTER),
        ("Ledger", "na_ledger_11x17in"),
        ("COM10", "na_number-10_4.125x9.5in"),
        ("DL", "iso_dl_110x220mm"),
        ("4x6", PHOTO),
        ("w288h432", PHOTO),
        ("Custom.595x842", A4),
        ("Custom.4x5in", "custom_4x5in_4x5in"),
        ("custom.288X360", "custom_4x5in_4x5in"),
        ("Custom.10x12.5CM", "custom_100x125mm_100x125mm"),
        ("Custom.100x125mm", "custom_100x125mm_100x125mm"),
        ("A5,auto", A5),
        ("A5.Borderless", {"media-size-name": A5, **NO_MARGINS}),
        ("4x6.FullBleed", {"media-size-name": PHOTO, **NO_MARGINS}),
        (f"{A5}_BORDERLESS", {"media-size-name": A5, **NO_MARGINS}),
        ("Letter_borderless", {"media-size-name": LETTER, **NO_MARGINS}),
        ("Letter,Lower", {"media-size-name": LETTER, "media-source": "alternate"}),
        (f"{A4}_main", {"media-size-name": A4, "media-source": "main"}),
        ("ByPassTray", {"media-source": "by-pass-tray"}),
        ("Labels, a5,Blue", {"media-size-name": A5, "media-type": "labels", "media-color": "blue"}),
    ],
)
def test_a_ticket_holds_the_canonical_form(typed, meant):
    paper = {"media" if isinstance(meant, str) else "media-col": meant}
    assert sifted({"media": typed}) == (paper, {})
    pages, proof = {"pages": [Range(1, 1)]}, {"proof-print-copies": 1}
    nested = {"overrides": [{**pages, "media": typed}], "proof-print": {**proof, "media": typed}}
    assert sifted(nested) == ({"overrides": [pages | paper], "proof-print": proof | paper}, {})


def test_the_members_of_media_col_are_respelt_too():
    col = {"media-size-name": "A5.Borderless", "media-source": "Main", "media-type": "Plain"}
    meant = {"media-size-name": A5, "media-source": "main", "media-type": "stationery"}
    assert sifted({"media-col": col}) == ({"media-col": meant | NO_MARGINS}, {})


@pytest.mark.parametrize(
    "typed",
    ["A0", "Nonsense", "Custom.1x1mm", "Custom.0x0", "Custom.4x", "99999x99999ft", "a_b_.x.in"],
)
def test_a_size_that_the_printer_lacks_is_named(typed):
    assert sifted({"media": typed}) == ({}, {"media": typed})


def test_the_usable_part_of_a_list_is_kept():
    assert sifted({"media": "A5,Transparency"}) == ({"media": A5}, {"media": "Transparency"})
    assert sifted({"media": "A5,Legal"}) == ({"media": A5}, {"media": "Legal"})
    with_margins = replace(load_board("virtual"), borderless=False)
    assert sifted({"media": "A5.FB"}, with_margins) == ({"media": A5}, {"media": "FB"})


def test_no_spelling_gets_round_a_policy():
    for typed in ("A5", "Custom.148x210mm", "w420h595"):
        assert sifted({"media": typed}, limits=PolicyLimits(media=(A4,))) == ({}, {"media": typed})


def test_a_preset_takes_the_same_names(tmp_path):
    text = (ROOT / "board/virtual/board.toml").read_text()
    (tmp_path / "b.toml").write_text(text.replace("number-up = 2", 'media = "A5"'))
    assert load_board(str(tmp_path / "b.toml")).presets[0]["media"] == A5


def test_platen_render_takes_the_same_names(tmp_path):
    (tmp_path / "in.pdf").write_bytes(numbered_pdf())
    command = ["render", tmp_path / "in.pdf", "-o", tmp_path / "out.pwg", "-O"]
    assert platen(*command, "media=A6").returncode == 0
    assert [side.media for side in read_pages(tmp_path / "out.pwg")] == ["iso_a6_105x148mm"]
    assert "media" in platen(*command, "media=A0").stderr


async def test_settings_take_the_same_names(rig):
    asked = {"media-default": "A5", "media-ready": ["Legal"], "media-supported": ["a5", "LEGAL"]}
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer=asked)
    described = await rig.guest.printer(*asked)
    assert (described["media-default"], described["media-ready"][0]) == (A5, LEGAL)
    assert described["media-supported"] == [LEGAL, A5]
    await rig.admin.ok(Op.SET_PRINTER_ATTRIBUTES, printer={"media-default": "A5.Borderless"})
    assert (await rig.guest.printer())["media-col-default"]["media-top-margin"] == 0
    refused = await rig.admin(Op.SET_PRINTER_ATTRIBUTES, printer={"media-default": "A0"})
    assert (refused.status, refused.unsupported) == (
        Status.VALUES_NOT_SUPPORTED,
        {"media-default": "A0"},
    )


async def test_two_values_on_the_wire_print_on_that_paper_from_that_tray(rig):
    values = (Value(Tag.KEYWORD, "Letter"), Value(Tag.KEYWORD, "MultiPurpose"))
    job_id = await rig.guest.print(1, {"media": Attribute("media", values)})
    await rig.printed(job_id)
    (used,) = (await rig.guest.job(job_id))["media-col-actual"]
    assert (used["media-size-name"], used["media-source"]) == (LETTER, "by-pass-tray")


async def test_a_job_on_other_paper_than_it_asked_for_ends_with_a_warning(rig):
    answer = await rig.guest(Op.PRINT_JOB, numbered_pdf(), job={"media": "A0", "number-up": 3})
    assert answer.unsupported == {"media": "A0", "number-up": 3}
    await rig.printed(1)
    job = await rig.guest.job(1)
    assert "job-completed-with-warnings" in job["job-state-reasons"]
    assert job["job-state-message"] == "Ignored, as not supported or not allowed: media=A0."
