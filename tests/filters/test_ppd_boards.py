"""What Platen advertises for a PPD, and board files that name one."""

import codecs
import gzip
import re

import pytest

from firmware.boards.loader import BoardError, load_board
from firmware.ipp.codes import Op, Status
from firmware.ipp.message import Resolution
from firmware.printer.tickets.capabilities import Capabilities
from tests.filters.support import (
    A4,
    A5,
    PPDS,
    board,
    letter,
    open_printer,
    output_of,
    ppd,
    with_filter,
)
from tests.support.rig import open_rig

POSTSCRIPT = {"options": {"language": "postscript"}, "driver": "stream"}


def advertised(chosen):
    return Capabilities(chosen, {}).attributes()


async def test_a_client_is_told_what_the_ppd_says(tmp_path):
    async with open_printer(tmp_path, PPDS["brlaser"]) as rig:
        said = await rig.guest.printer("all", "media-col-database")
        refused = await rig.guest(
            Op.VALIDATE_JOB, job={"media": "iso_a3_297x420mm"}, ipp_attribute_fidelity=True
        )
    assert refused.status != Status.OK
    assert said["printer-make-and-model"] == "Brother HL-2270DW series"
    assert len(said["media-supported"]) == ppd("brlaser").read_text().count("\n*PaperDimension ")
    assert said["media-default"] == A4
    trays = ["auto", "tray-1", "tray-2", "tray-3", "by-pass-tray", "manual"]
    assert said["media-source-supported"] == trays
    assert said["printer-resolution-supported"] == [Resolution(n, n) for n in (300, 600, 1200)]
    assert (said["color-supported"], len(said["sides-supported"])) == (False, 3)
    a4 = said["media-col-database"][0]
    margins = [a4[f"media-{edge}-margin"] for edge in ("left", "top", "right", "bottom")]
    assert margins == [282, 565, 282, 282]  # 8, 16, 8 and 8 points


@pytest.mark.parametrize(
    ("name", "qualities", "default", "has_color", "duplex"),
    [
        ("hp-inkjet", [3, 4, 5], (600, 600), True, False),
        ("hp-pclm", [3, 4], (600, 600), False, False),
        ("epson-photo", [3, 4, 5], (720, 360), True, False),
        ("canon", [4], (600, 600), True, False),
        ("splix", [3, 4, 5], (600, 600), False, False),  # its duplex is by hand
        ("zjs-duplex", [3, 4], (1200, 600), False, True),
        ("ptouch", [3, 4], (300, 300), False, False),  # libcups makes it 100
        ("dymo", [4, 5], (300, 300), False, False),  # though it reads RGB
    ],
)
def test_qualities_resolution_colour_and_duplex(
    tmp_path, name, qualities, default, has_color, duplex
):
    said = advertised(board(tmp_path, ppd(name)))
    assert said["print-quality-supported"] == qualities
    assert said["printer-resolution-default"] == Resolution(*default)
    assert ("color" in said["print-color-mode-supported"]) == has_color
    assert (len(said["sides-supported"]) == 3) == duplex


async def test_only_some_sizes_and_papers_are_borderless(tmp_path):
    own = with_filter(tmp_path, ppd("escpr"), 'cat >/dev/null; echo "$5"')
    async with open_printer(tmp_path, own) as rig:
        keys = (await rig.guest.printer("media-key-supported"))["media-key-supported"]
        assert f"{A4}_borderless" in keys and "na_legal_8.5x14in_borderless" not in keys
        for kind, options in (
            ("photographic", b"MediaType=PMPHOTO_NORMAL Ink=COLOR PageSize=T4X6FULL\n"),
            ("stationery", b"MediaType=PLAIN_NORMAL Ink=COLOR PageSize=4X6FULL\n"),
        ):
            paper = {"media-key": "na_index-4x6_4x6in_borderless", "media-type": kind}
            assert await output_of(rig, letter(), media_col=paper) == options


async def test_an_owner_s_choices_reach_the_filter(tmp_path):
    own = with_filter(tmp_path, ppd("splix"), 'cat >/dev/null; echo "$5"')
    more = 'ppd-options = { tonerdensity = 5, PageSize = "a5" }'
    async with open_printer(tmp_path, own, more=more) as rig:
        assert (await rig.guest.printer("media-default"))["media-default"] == A5
        assert {b"TonerDensity=5", b"PageSize=A5"} <= set((await output_of(rig, letter())).split())


def test_equipment_that_is_not_fitted_is_not_offered(tmp_path):
    def offered(choices):
        said = advertised(
            board(
                tmp_path, ppd("postscript-options"), more=f"ppd-options = {choices}", **POSTSCRIPT
            )
        )
        return "tray-3" in said["media-source-supported"], len(said["sides-supported"])

    assert offered('{ HPOption_Tray3 = "Tray3_500", HPOption_Duplexer = true }') == (True, 3)
    assert offered("{ HPOption_Tray3 = false, HPOption_Duplexer = false }") == (False, 1)


def test_the_default_size_is_the_one_that_its_name_means(tmp_path):
    """This PPD's "Letter" is 8 by 10 inches, and its "A5" is 8.5 by 11."""
    deskjet = board(tmp_path, "drv:///hpcups.drv/hp-deskjet_2700_series.ppd")
    assert advertised(deskjet)["media-default"] == "na_letter_8.5x11in"
    assert deskjet.modes.papers["na_letter_8.5x11in"].usual.choice == "USLETTER"


def test_a_file_can_narrow_what_the_ppd_offers(tmp_path):
    more = f'duplex = false\n[media]\nsizes = ["{A5}"]\n[[trays]]\nsource = "tray-1"\n'
    said = advertised(board(tmp_path, ppd("brlaser"), more=more))
    assert (said["media-supported"], said["sides-supported"]) == ([A5], ["one-sided"])
    assert said["media-source-supported"] == ["auto", "tray-1"]


@pytest.mark.parametrize(
    "saved",
    [
        lambda data: codecs.BOM_UTF8 + data.replace(b"\n", b"\r\n"),
        lambda data: data.replace(b"\n", b"\r"),
        lambda data: data.decode("latin-1").encode("utf-16"),
        lambda data: b"\n" + data.rstrip(),
        gzip.compress,
    ],
    ids=["notepad", "old-mac", "utf-16", "blank-line", "gzip"],
)
async def test_an_owner_s_ppd_works_as_it_was_saved(tmp_path, saved):
    (tmp_path / "My Printer.PPD").write_bytes(saved(ppd("brlaser").read_bytes()))
    async with open_printer(tmp_path, "My Printer.PPD") as rig:
        assert b"PAPER = A5" in await output_of(rig, letter(), media=A5, print_quality=3)


@pytest.mark.parametrize(
    ("change", "more", "cause"),
    [
        ((rb"\*PPD-Adobe", b"Hello"), "", "it is not a PPD"),
        ((b"rastertobrlaser", b"rastertonone"), "", "filter .*/rastertonone is not installed"),
        ((b"vnd.cups-raster", b"pdf"), "", "reads no raster"),
        ((rb"\*cupsFilter", b"*%"), "", 'for PostScript: set driver = "stream"'),
        ((rb"\*PaperDimension", b"*%"), "", "lists no PageSize"),
        ((rb"\*OrderDependency: .*", b"*OrderDependency: x"), "", r"line \d+: "),
        ((b"cupsBitsPerColor 1", b"cupsBitsPerColor 4"), "", "cannot make the raster .* 4 bits"),
        (None, "ppd-options = { Staple = true }", "no option Staple; choose from .*Duplex"),
        (None, 'ppd-options = { InputSlot = "Tray9" }', "cannot be 'Tray9'; choose from Auto"),
        (None, "resolutions = [600]", "engine.resolutions is not a known key"),
        (None, '[[trays]]\nsource = "tray-9"', "source cannot be 'tray-9'"),
    ],
)
def test_what_cannot_be_used_is_named(tmp_path, change, more, cause):
    data = ppd("brlaser").read_bytes()
    (tmp_path / "own.ppd").write_bytes(re.sub(*change, data) if change else data)
    with pytest.raises(BoardError, match=cause):
        board(tmp_path, "own.ppd", more=more)


async def test_any_engine_may_have_unequal_resolutions(tmp_path):
    file = tmp_path / "board.toml"
    file.write_text(
        '[printer]\nmake = "A"\nmodel = "B"\n[engine]\ndriver = "virtual"\npixels = "sgray_8"\n'
        f'resolutions = ["200 x 100", 300]\n[media]\nsizes = "{A5}"\n[[trays]]\nsource = "main"\n'
    )
    async with open_rig(tmp_path, load_board(str(file))) as rig:
        job_id = await rig.guest.print(1, job={"printer_resolution": Resolution(200, 100)})
        assert await rig.printed(job_id) == [1]
        (side,) = rig.sides(job_id)
        actual = (await rig.guest.job(job_id))["printer-resolution-actual"]
    assert (side.width, side.height, side.size_at(100)) == (1165, 826, (582, 826))
    assert actual == [Resolution(200, 100)]
