"""PPDs by name, the cached index, and the store that an image has in their place."""

import gzip
import subprocess
import tempfile
from pathlib import Path

import pytest

from firmware.models.cache import cache_folder
from firmware.models.errors import ModelError
from firmware.models.index import load_index
from firmware.models.ppd_files import ppd_path
from firmware.models.prebuild import prebuild
from firmware.models.sources import Installation

BROTHER, DYMO = "drv:///brlaser.drv/br7030.ppd", "dymo:0/cups/model/lw450.ppd"
PPD = b'*PPD-Adobe: "4.3"\n'


def content(name, *installation):
    return ppd_path(name, *installation).read_bytes()


@pytest.mark.parametrize("family", ["dymo", "escpr", "gutenprint", "postscript-hp"])
def test_a_ppd_is_what_its_own_program_gives(index, family):
    name = [entry.ppd for entry in index.entries if entry.family == family and entry.ppd][-1]
    program = Path("/usr/lib/cups/driver", name.partition(":")[0])
    assert content(name) == subprocess.check_output([program, "cat", name])


def test_hpcups_entries_with_one_file_name_are_both_kept(index):
    names = {each.ids[0]: each.ppd for each in index.entries if "pro_9010_series" in each.ppd}
    assert len(set(names.values())) == 2
    for model, name in names.items():
        assert f"MDL:{model};".encode() in content(name)


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("gutenprint.5.2://bjc-30/expert", b"BJ-30"),
        ("dymo:3/elsewhere/lw450.ppd", b"LabelWriter 450"),
        ("drv:///brlaser.drv/br2270d.ppd", b"HL-2270DW"),
        ("drv:///brlaser.drv/br2270dw.ppd", b"HL-2270DW"),
    ],
)
def test_a_name_from_another_version_of_the_package_works(index, name, model):
    assert model in content(name)


def test_files_are_found_gzipped_or_not(tmp_path):
    folder, installation = tmp_path / "usr/share/ppd/acme", Installation(tmp_path)
    folder.mkdir(parents=True)
    (folder / "a.ppd.gz").write_bytes(gzip.compress(PPD))
    (folder / "b.ppd").write_bytes(PPD)
    (folder / "c.ppd.gz").write_bytes(gzip.compress(PPD)[:-9])
    for name in ("lsb/usr/acme/a.ppd.gz", "acme/a.ppd", "acme/b.ppd.gz"):
        assert content(name, installation) == PPD
    assert ppd_path(str(folder / "b.ppd")) == folder / "b.ppd"
    with pytest.raises(ModelError, match="damaged"):
        ppd_path("acme/c.ppd", installation)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("drv:///splix-samsung.drv/ml2160.ppd", "install the package printer-driver-splix"),
        ("gutenprint.5.3://bjc-30/expert", "install the package printer-driver-gutenprint"),
        ("drv:///brlaser.drv/none.ppd", "has no PPD"),
        ("driverless:ipp://printer/", 'driver to "ipp"'),
        ("../../bin/sh:x", "there is no PPD"),
    ],
)
def test_a_missing_ppd_names_the_cause(small, name, cause):
    with pytest.raises(ModelError, match=cause):
        ppd_path(name, small)


def test_the_cache_is_renewed_when_a_package_changes(small):
    told = []
    first = ppd_path(BROTHER, small)
    assert load_index(small, told.append).entries[0].title == load_index(small).entries[0].title
    load_index(small, told.append)
    assert (len(told), ppd_path(BROTHER, small)) == (1, first)
    drv = small.root / "usr/share/cups/drv/brlaser.drv"
    drv.write_text(drv.read_text().replace("DCP-7030", "DCP-70301"))
    assert b"DCP-70301" in content(BROTHER, small)
    assert "Brother DCP-70301" in [entry.title for entry in load_index(small).entries]


def test_a_damaged_package_or_a_missing_filter_costs_only_its_own_models(small):
    (small.root / "usr/lib/cups/driver/escpr").write_text("#!/usr/bin/env python3\n")
    index = load_index(small)
    assert "escpr is damaged" in index.troubles[0]
    obstacles = {entry.title: entry.obstacle for entry in index.entries}
    assert (obstacles["DYMO LabelWriter 450"], obstacles["DYMO LabelMANAGER 400"]) == ("", "filter")


def test_without_a_home_the_cache_is_private(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", "/dev/null/cache")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = cache_folder()
    assert (folder.parent, folder.stat().st_mode & 0o777) == (tmp_path, 0o700)
    folder.chmod(0o777)  # anyone could have put a PPD there
    assert cache_folder() != folder


def test_the_store_replaces_the_packages_own_files(small):
    before = load_index(small).to_json(), content(BROTHER, small), content(DYMO, small)
    replaced = prebuild(small.root)
    assert sorted(path.name for path in replaced) == ["brlaser.drv", "dymo"]
    for path in replaced:
        path.unlink()
    assert (load_index(small).to_json(), content(BROTHER, small), content(DYMO, small)) == before
    with pytest.raises(ModelError, match="this system has no PPD"):
        ppd_path("drv:///brlaser.drv/none.ppd", small)
