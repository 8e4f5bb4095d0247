import pytest

from firmware.boards.loader import BUILT_IN, BoardError, load_board
from firmware.printer.base.board import DriverConfig

VIRTUAL = (BUILT_IN / "virtual" / "board.toml").read_text()


def loaded(tmp_path, content):
    path = tmp_path / "mine.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_board(str(path))


@pytest.mark.parametrize("name", [path.parent.name for path in BUILT_IN.glob("*/board.toml")])
def test_the_built_in_boards_load(name):
    assert load_board(name).trays


@pytest.mark.parametrize(
    "content",
    [
        VIRTUAL.encode("utf-8-sig"),
        VIRTUAL.encode("utf-16"),
        VIRTUAL.replace("\n", "\r\n"),
        VIRTUAL.replace("pages-per-minute", "Pages_Per_Minute").replace("iso_a4", "ISO_A4"),
        VIRTUAL.replace("[600]", "600"),
    ],
    ids=["bom", "utf-16", "crlf", "case", "no-list"],
)
def test_a_file_as_people_save_it(tmp_path, content):
    assert loaded(tmp_path, content) == load_board("virtual")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("duplex = true", "duplx = true", "engine.duplx is not a known key; try duplex"),
        ("duplex = true", 'duplex = "yes"', "engine.duplex must be true or false"),
        ("resolutions =", "resolution =", "engine.resolutions is missing; is resolution a miss"),
        ('"Platen"', '" "', "printer.make must not be empty"),
        ("[600]", "[6000]", "engine.resolutions must be from 72 to 2400"),
        ('"srgb_8"]', '"cmyk_8"]', "engine.pixels cannot be 'cmyk_8'"),
        ('"iso_a5_148x210mm"', '"a5"', "media.sizes has 'a5'"),
        ('source = "alternate"', 'source = "lower"', "trays[2].source 'lower' is not a registered"),
        ('source = "alternate"', 'source = "main"', "trays has two trays"),
        ('type = "photographic"', 'type = "silk"', "trays[3].type cannot be 'silk'"),
        ("margins = 4.23", "margins = [1, 2]", "media.margins must be one length"),
        ("number-up = 2", "number-up = 3", "presets[1].number-up is '3'"),
        ("format = 1", "format = 2", "format is from a newer Platen"),
        ("[reader]", "[raeder]", "raeder is not a known key"),
        ("[engine]", "[engine", "line 9"),
    ],
)
def test_a_wrong_file_gets_an_error_naming_the_key(tmp_path, old, new, words):
    with pytest.raises(BoardError) as error:
        loaded(tmp_path, VIRTUAL.replace(old, new))
    assert words in str(error.value)
    assert "mine.toml" in str(error.value)


def test_a_driver_is_found_beside_the_file_and_gets_its_options_as_text(tmp_path):
    engine = 'driver = "./mine.so"\noptions = { speed = 3, quiet = true }\npixels'
    board = loaded(tmp_path, VIRTUAL.replace('driver = "virtual"\npixels', engine))
    assert board.engine == DriverConfig(str(tmp_path / "mine.so"), {"speed": "3", "quiet": "true"})
