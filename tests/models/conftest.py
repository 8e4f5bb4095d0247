import shutil
import tomllib
from pathlib import Path
from typing import NamedTuple

import pytest

from firmware.boards.loader import load_board
from firmware.cli.main import main
from firmware.models.families import PACKAGES
from firmware.models.index import load_index
from firmware.models.sources import Installation
from tests.hal.conftest import usb_bus  # noqa: F401
from tests.support.tools import tool, unavailable


@pytest.fixture(scope="session")
def cache(tmp_path_factory):
    """One cache for all workers, so that the index is seldom built twice."""
    base = tmp_path_factory.getbasetemp()
    return (base.parent if base.name.startswith("popen-") else base) / "models-cache"


@pytest.fixture(autouse=True)
def _own_cache(cache, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(cache))


@pytest.fixture(scope="session")
def index(cache):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("XDG_CACHE_HOME", str(cache))
        found = load_index()
    if missing := [package for name, package in PACKAGES.items() if name not in found.families]:
        unavailable(f"{', '.join(missing)} is not installed")
    return found


@pytest.fixture
def small(tmp_path):
    """An installation with only brlaser and dymo."""
    tool("ppdc")
    files = ["share/cups/drv/brlaser.drv", "lib/cups/driver/dymo"]
    for file in [*files, "lib/cups/filter/rastertobrlaser", "lib/cups/filter/raster2dymolw"]:
        if not Path("/usr", file).exists():
            unavailable(f"/usr/{file} is not installed")
        (tmp_path / "root/usr" / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(Path("/usr", file), tmp_path / "root/usr" / file)
    return Installation(tmp_path / "root")


class Probed(NamedTuple):
    status: int
    text: str
    errors: str
    path: Path

    @property
    def engine(self):
        return tomllib.loads(self.text)["engine"]

    @property
    def board(self):
        return load_board(str(self.path))


@pytest.fixture
def probe(usb_bus, tmp_path, capsys):  # noqa: F811
    """Runs `platen probe` in this process, with nothing attached but what is in `usb_bus`."""

    def probe(*arguments):
        try:
            status = main(["probe", *map(str, arguments)])
        except SystemExit as ended:
            status = ended.code
        text, errors = capsys.readouterr()
        (tmp_path / "board.toml").write_text(text)
        return Probed(status, text, errors, tmp_path / "board.toml")

    return probe
