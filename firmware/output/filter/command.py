"""Works out how a driver's program is called for some settings, and what raster it reads."""

import re
import sys
from typing import NamedTuple

import trio

from firmware.output.filter.process import QUEUE, Program, read, running
from firmware.ppd import foomatic
from firmware.ppd.file import PpdError
from firmware.ppd.filters import Calling
from firmware.ppd.modes import PpdModes, PpdSettings
from native.raster.filters import FilterRaster

SYNC = b"2SaR" if sys.byteorder == "little" else b"RaS2"
WRAPPER_SECONDS = 20
# With one, foo2zjs reports its pages, and DYMO's filter does not wait for status. hpcups would
# call D-Bus.
_DEVICE = {"DEVICE_URI": "socket://localhost"}
_ENCODERS = ("ddst", "hbpl2", "hiperc", "hp", "lava", "oak", "qpdl", "slx", "xqx", "zjs")
# Runs a wrapper with no Ghostscript, and has it print the encoder's command without running it.
_ASK_WRAPPER = "\n".join(
    [
        'gs() { [ "$1" != --version ] || echo 10.00.0; }',
        "logger() { :; }",
        *(f"foo2{each}() {{ printf '%s\\n' foo2{each} \"$@\"; }}" for each in _ENCODERS),
        '. "$0"',
    ]
)


class FilterCommand(NamedTuple):
    """One way to run a filter. Sheets can share a run if theirs are equal."""

    program: Program
    raster: FilterRaster
    page_header: bytes
    file_header: bytes = b""


async def command_for(
    modes: PpdModes, settings: PpdSettings, size: tuple[int, int]
) -> FilterCommand:
    """Returns the command for sides of that many pixels. Raises PpdError and OSError."""
    assert modes.filter
    ppd, (path, calling), choices = modes.ppd, modes.filter, settings.choices
    if calling is Calling.FOO2:
        return await _foo2_command(modes, path, settings)
    if calling is Calling.PTOUCH:
        program = Program(path, [path, " ".join(foomatic.arguments(ppd, choices, "B"))])
    else:
        options = " ".join(f"{name}={choice}" for name, choice in choices.items())
        environment = _DEVICE if "dymo" in modes.filter.name else {}
        program = Program(
            path, [QUEUE, "1", "platen", "Platen", "1", options], environment, ppd.data
        )
    header = modes.header(choices)
    (width, height), (across, along) = header.size, header.resolution
    _, length, left, _, _, top = header.points
    x, y = round(left * across / 72), round((length - top) * along / 72)
    if not any(settings.page.margins):  # the raster may be larger than the paper, to be sure of it
        x, y = -max((width - size[0]) // 2, 0), -max((height - size[1]) // 2, 0)
    return FilterCommand(
        program, FilterRaster(width, height, x, y, *header.pixels), header.data, SYNC
    )


async def _foo2_command(modes: PpdModes, wrapper: str, settings: PpdSettings) -> FilterCommand:
    """The wrapper script alone knows each paper's code, size and clipping for each model."""
    # Its colour modes only set up Ghostscript.
    choices = {**settings.choices, "ColorMode": "Monochrome"}
    fixed = foomatic.command_line(modes.ppd).split()[1:]
    given = [each for each in fixed if not each.startswith("%")]
    given += foomatic.arguments(modes.ppd, choices, "A")
    said, complaint = b"", b""
    with trio.move_on_after(WRAPPER_SECONDS):
        async with running(
            Program("/bin/sh", ["sh", "-c", _ASK_WRAPPER, wrapper, *given])
        ) as shell:
            shell.input.close()
            while len(said) < 4096 and (more := await read(shell.output)):
                said += more
            complaint = b"" if said else await read(shell.errors)
    encoder, *arguments = said.decode("latin-1").removesuffix("\n").split("\n")
    size = re.search(rb"^-g(\d+)x(\d+)$", said, re.MULTILINE)
    if encoder.removeprefix("foo2") not in _ENCODERS or not size:
        cause = " ".join(complaint.decode("latin-1").split())[-100:]
        raise PpdError(f"{wrapper} refuses these settings: {cause or 'it gives no reason'}")
    width, height = map(int, size.groups())
    is_color = settings.pixels == "srgb_8"
    program = Program(f"/usr/bin/{encoder}", [encoder, *arguments, *["-c"] * is_color], _DEVICE)
    raster = FilterRaster(width, height, 0, 0, "CMYK" if is_color else "K", 1, packed=False)
    if is_color:  # it tells this format from PBM by the first byte, which lies in the margin
        return FilterCommand(program, raster._replace(first_row_blank=True), b"")
    return FilterCommand(program, raster, b"P4\n%d %d\n" % (width, height))
