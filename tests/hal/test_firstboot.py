import sys

import pytest

from board.firstboot import SetupError, parse, set_up, wifi_configuration
from tests.support.service import PLATEN, platen
from tests.support.tools import ROOT

TEXT = (
    'Password = p#ss = wörd\n# a comment\n\nname: "Front desk "\nWi-Fi_name=home\nwifi password =\n'
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_the_file_as_people_save_it(encoding, ending):
    settings = parse(TEXT.replace("\n", ending).encode(encoding))
    assert settings == {"password": "p#ss = wörd", "name": "Front desk ", "wifi-name": "home"}


def test_the_example_sets_nothing():
    assert parse((ROOT / "board/image/platen-example.txt").read_bytes()) == {}


def test_the_wifi_key_is_that_of_ieee_802_11s_test_vector():
    text = wifi_configuration({"wifi-name": "IEEE", "wifi-password": "password"})
    assert "psk=f42c6fc52df0ebef9ebb4b90b38a5f902e83fe1b135a70e23aed762e9710a12e\n" in text


def test_a_wifi_name_cannot_be_syntax():
    text = wifi_configuration({"wifi-name": '"}', "wifi-country": "de"})
    assert text == "country=DE\nnetwork={\nssid=227d\nscan_ssid=1\nkey_mgmt=NONE\n}\n"
    with pytest.raises(SetupError, match="two letters"):
        wifi_configuration({"wifi-name": "a", "wifi-country": "Germany"})


@pytest.fixture
def boot(tmp_path):
    (tmp_path / "boot").mkdir()
    return tmp_path / "boot"


def test_it_is_applied_and_erased(boot, tmp_path):
    written = "name = Hall\nwifi-name = home\nwifi-password = wireless secret\n"
    (boot / "platen.txt.txt").write_text(written)
    (tmp_path / "same-blocks").hardlink_to(boot / "platen.txt.txt")
    assert set_up(boot, tmp_path, []).startswith("Applied name, wifi-name, wifi-password.")
    assert [path.name for path in boot.iterdir()] == ["platen-result.txt"]
    assert (tmp_path / "same-blocks").read_text().isspace()
    assert (tmp_path / "name").read_text() == "Hall"
    assert (tmp_path / "wifi.conf").stat().st_mode & 0o777 == 0o600


def test_the_password_is_set_and_may_be_set_again(boot, tmp_path):
    for password in ("the first one", "forgot the first"):
        (boot / "platen.txt").write_text(f"password = {password}")
        assert set_up(boot, tmp_path, [str(PLATEN)]).startswith("Applied password.")
    listed = platen("user", "list", "--state", tmp_path / "state").stdout
    assert listed.splitlines()[1].split()[:3] == ["admin", "admin", "yes"]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("pasword = hunter2", "line 2 has an unknown key; try password"),
        ("hunter2", "line 2 is not like"),
        ("wifi-name = a\nwifi-password = hunter2", "from 8 to 63 characters"),
        ("wifi-password = hunter2hunter2", "wifi-name must have"),
        ("password = hunter2", "password: refused"),
    ],
)
def test_a_mistake_is_explained_and_changes_nothing(boot, tmp_path, line, cause):
    (boot / "platen.txt").write_text(f"name = Hall\n{line}\n")
    set_up(boot, tmp_path, [sys.executable, "-c", "exit('refused')"])
    result = (boot / "platen-result.txt").read_text()
    assert cause in result
    assert "hunter2" not in result
    assert (boot / "platen.txt").exists()
    assert not (tmp_path / "name").exists()
