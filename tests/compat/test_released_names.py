"""Each check runs in a process of its own, since using an earlier name changes today's classes."""

import os
import re
import subprocess
import sys
import urllib.request

import pytest

from firmware import compat
from firmware.compat import table
from tests.compat.list_names import RELEASED
from tests.support.service import running
from tests.support.tools import ROOT


def python(*arguments):
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("release", sorted(RELEASED.glob("*.txt")), ids=lambda path: path.stem)
def test_every_released_name_works_and_warns_if_it_has_moved(release):
    assert len(release.read_text().splitlines()) > 3000
    checked = python("-m", "tests.compat.check_names", release)
    assert (checked.stdout, checked.stderr, checked.returncode) == ("", "", 0)


def test_the_check_finds_what_is_broken(tmp_path):
    broken = ["Gone", "Queue.gone", "Queue.get(self,number)", "Queue.get(self)"]
    (tmp_path / "list").write_text("\n  ".join(["firmware.printer.queue", "Queue.get", *broken]))
    found = python("-m", "tests.compat.check_names", tmp_path / "list").stdout
    assert re.findall(r"queue (\S+):", found) == broken


def test_a_program_with_the_released_call_forms_runs(tmp_path):
    ran = python("-m", "tests.compat.released_program", tmp_path)
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout == "The queue is full: it holds 0 jobs.\n"


@pytest.mark.parametrize(
    ("statement", "advice"),
    [
        ("import firmware.render.tray", "use firmware.output.raster.virtual_tray"),
        ("from firmware.printer import order", "use firmware.printer.jobs.job_request"),
        ("from firmware.ipp.codec import Limits", "use firmware.ipp.codec.DecoderLimits"),
        ("from firmware.boardfile import *; load_board", "use firmware.boards.loader.load_board"),
        ("from hal.drivers import usb_bus", "use hal.drivers.usb.bus"),
        ("from native.raster.pdf import Request", "use native.raster.pdf.PageRequest"),
    ],
)
def test_the_warning_names_the_new_place_and_points_at_the_program(statement, advice):
    ran = python("-c", statement)
    assert ran.returncode == 0, ran.stderr
    assert re.search(rf"^<string>:1: DeprecationWarning: .*: {advice}$", ran.stderr, re.MULTILINE)


@pytest.mark.parametrize(
    ("statement", "error"),
    [
        ("import firmware.printer.never", "ModuleNotFoundError"),
        ("from firmware.ipp.codec import Never", "ImportError"),
        ("from firmware.printer.order import Never", "ImportError"),
    ],
)
def test_a_name_that_never_was_fails_as_usual(statement, error):
    assert python("-c", statement).stderr.splitlines()[-1].startswith(error)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("console.panel.ERRAND_SECONDS", "console.panel.CLOUD_WAIT_SECONDS"),
        ("printer.order.MAX_JOBS", "printer.requests.admission.MAX_JOBS"),
    ],
)
def test_a_patch_of_an_earlier_name_reaches_the_product_and_is_undone(old, new):
    script = f"""if True:
        import pytest, unittest.mock, firmware.{new.rpartition(".")[0]}
        before = firmware.{new}
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("firmware.{old}", 77)
            with unittest.mock.patch("firmware.{old}", 88):
                print(firmware.{new})
            print(firmware.{new})
        print(firmware.{new} == before)
    """
    assert python("-c", script).stdout.split() == ["88", "77", "True"]


def test_an_earlier_attribute_needs_no_moved_import():
    script = """if True:
        from firmware.render.pool import Renderer
        renderer = Renderer(None, 1)
        print(renderer.scouted is renderer.inspected_uploads)
    """
    ran = python("-W", "always", "-c", script)
    assert (ran.stdout, "Renderer.scouted is deprecated" in ran.stderr) == ("True\n", True)


def test_importing_everything_brings_the_earlier_names():
    script = "from firmware.render.pool import *; print(Job.__name__, Renderer.__name__)"
    assert python("-c", script).stdout == "RenderJob Renderer\n"


def test_importing_a_moved_module_has_its_effects():
    script = "import firmware.cloud.infra, firmware.ipp.registry as r; r.REGISTRY['system-uri']"
    assert python("-c", script).returncode == 0


def test_the_hook_knows_which_modules_have_lost_a_name():
    assert table.NAMES.keys() - table.MODULES.keys() == compat.CHANGED_IN_PLACE
    for module, paths in compat.STANDALONE_ATTRIBUTES.items():
        for owner, name in (path.split(".") for path in paths):
            assert name in table.ATTRIBUTES[f"{module}:{owner}"]


def test_the_product_loads_only_the_hook(tmp_path):
    profiling = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    with running(tmp_path, env=profiling) as service:
        urllib.request.urlopen(f"http://127.0.0.1:{service.port}/", timeout=30).close()
        log = service.log.read_text()
    assert "firmware.web.site" in log
    assert set(re.findall(r"firmware\.compat[\w.]*", log)) == {"firmware.compat"}
