import pytest

from hal.console import Console
from hal.driver import INCLUDE, DriverError
from hal.engine import Engine, EngineFailed
from hal.reader import Reader
from tests.hal.sheets import picture, print_side
from tests.support.tools import compile_c


def library(tmp_path, body):
    source = tmp_path / "driver.c"
    source.write_text(f"#include <platen/engine.h>\n{body}\n")
    return str(compile_c(tmp_path / "driver.so", [source], ["-shared", "-fPIC", f"-I{INCLUDE}"]))


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("const platen_engine_ops platen_engine_driver = {.abi = 99};", "built for ABI 99"),
        ("const platen_engine_ops platen_engine_driver = {.abi = 1};", "no open function"),
        ("int something_else;", "does not export platen_engine_driver"),
    ],
)
def test_an_unfit_library_is_refused(tmp_path, body, cause):
    with pytest.raises(DriverError, match=rf"^engine driver '.*driver\.so': .*{cause}"):
        Engine(library(tmp_path, body), {})


@pytest.mark.parametrize(
    ("kind", "driver", "options", "cause"),
    [
        (Engine, "laser", {}, "no engine driver 'laser': name one of .*virtual"),
        (Engine, "/nowhere/laser.so", {}, "/nowhere/laser.so.*No such file"),
        (Engine, "virtual", {"try": "x"}, "unknown option 'try'; it takes tray, ppm"),
        (Engine, "virtual", {"ppm": "fast"}, "'ppm' must be a whole number .* not 'fast'"),
        (Engine, "virtual", {}, "option 'tray' must name"),
        (Engine, "virtual", {"tray": "/dev/null/tray"}, "/dev/null/tray: Not a directory"),
        (Console, "virtual", {"width": "10"}, "'width' must be a whole number from 320"),
        (Reader, "virtual", {"speed": "1"}, "unknown option 'speed'; it takes none"),
    ],
)
def test_a_mistake_is_named_in_one_line(kind, driver, options, cause):
    with pytest.raises(DriverError, match=cause) as raised:
        kind(driver, options)
    assert "\n" not in str(raised.value)


def test_a_closed_driver_is_not_called(tmp_path):
    with Engine("virtual", {"tray": str(tmp_path)}) as engine:
        pass
    with pytest.raises(DriverError, match="closed"):
        engine.status()


async def test_a_driver_for_the_first_abi_prints_and_is_asked_for_nothing_newer(tmp_path):
    """Its structure ends at `control`. What lies behind that must not be called."""
    body = """
    static void *open_it(const platen_option *o, platen_error *e) { return o ? (void *)e : 0; }
    static void nothing() {}
    static platen_result ok() { return PLATEN_OK; }
    const platen_engine_ops platen_engine_driver = {
        1, open_it, nothing, ok, ok, ok, 0, ok, ok, nothing, nothing, 0, (void *)8, (void *)8};
    """
    path = tmp_path / "driver.c"
    path.write_text(f"#include <platen/engine.h>\n{body}\n")
    built = compile_c(tmp_path / "driver.so", [path], ["-shared", "-fPIC", f"-I{INCLUDE}", "-w"])
    with Engine(str(built), {}) as engine:
        async with engine.job(1, "name", "user"):
            await print_side(engine, picture())
            await engine.finish()
            with pytest.raises(EngineFailed, match="too old for 300 by 600 dpi"):
                await print_side(engine, picture(), feed_dpi=600)
        assert engine.sheets_out() == 1
