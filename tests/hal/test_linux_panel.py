"""The Linux console and the real readers, over the stand-ins of fake_kernel.c and fake_usb.py."""

import os
import struct

import numpy as np
import pytest
import trio

from hal.console import Character, Console, Key, Touch
from hal.driver import INCLUDE, DriverError
from hal.reader import Reader
from tests.hal.fake_usb import CcidDevice
from tests.hal.wires import until
from tests.support.tools import compile_c

EVENT = struct.Struct("qqHHi")
SYN, KEY, ABS, SOUND = 0, 1, 3, 0x12
SYN_DROPPED = 3
ESC, ONE, TWO, BACKSPACE, ENTER, A, SHIFT, KEYPAD_7, KEYPAD_PLUS = 1, 2, 3, 14, 28, 30, 42, 71, 78
DOWN, BUTTON_TOUCH, GPIO_OK = 108, 0x14A, 0x160


def build(folder, kind, *names):
    sources = [f"hal/drivers/{kind}/{name}.c" for name in names]
    sources += ["hal/drivers/common/evdev.c", "hal/drivers/common/support.c"]
    flags = ["-shared", "-fPIC", "-D_GNU_SOURCE", f"-I{INCLUDE}", "-Wl,--wrap=ioctl,--wrap=write"]
    flags += ["-fsanitize=undefined", "-fno-sanitize-recover=all"]
    return str(compile_c(folder / "driver.so", [*sources, "tests/hal/fake_kernel.c"], flags))


@pytest.fixture(scope="module")
def console_driver(tmp_path_factory):
    return build(
        tmp_path_factory.mktemp("console"), "console", "console_linux", "panel", "framebuffer"
    )


@pytest.fixture(scope="module")
def reader_driver(tmp_path_factory):
    return build(tmp_path_factory.mktemp("reader"), "reader", "reader_keyboard", "taps")


@pytest.fixture
def plug(tmp_path):
    """Makes an input device, and returns a function that sends its events."""
    devices = []

    def plug(name):
        os.mkfifo(tmp_path / name)
        devices.append(device := os.open(tmp_path / name, os.O_RDWR))
        return lambda *events: os.write(device, b"".join(EVENT.pack(0, 0, *e) for e in events))

    yield plug
    for device in devices:
        os.close(device)


@pytest.fixture
def open_console(console_driver, tmp_path):
    def open_console(screen="fb-320-240-32", **options):
        (tmp_path / screen).touch()
        paths = {"framebuffer": str(tmp_path / screen), "input-folder": str(tmp_path)}
        return Console(console_driver, paths | options)

    return open_console


def press(*codes):
    return [(KEY, code, value) for code in codes for value in (1, 0)]


@pytest.mark.parametrize("bits", [16, 24, 32])
async def test_a_frame_reaches_the_screen(open_console, tmp_path, bits):
    frame = np.random.default_rng(0).integers(0, 256, (240, 320, 3), dtype=np.uint8)
    with open_console(f"fb-320-240-{bits}") as console:
        assert await console.present(frame.tobytes())
    rows = np.fromfile(tmp_path / f"fb-320-240-{bits}", np.uint8).reshape(240, -1)[:, :-8]
    pixels = rows.reshape(240, 320, -1)
    if bits == 16:
        red, green, blue = frame.astype(int).transpose(2, 0, 1)
        assert np.array_equal(pixels @ [1, 256], red >> 3 << 11 | green >> 2 << 5 | blue >> 3)
    else:
        assert np.array_equal(pixels[..., 2::-1], frame)


async def test_a_monitor_gets_larger_pixels(open_console, tmp_path):
    with open_console("fb-1920-1080-32") as console:
        assert (console.width, console.height) == (960, 540)
        await console.present(b"\xff\xff\xff".ljust(960 * 540 * 3, b"\0"))
    blue = np.fromfile(tmp_path / "fb-1920-1080-32", np.uint8).reshape(1080, -1)[:, ::4]
    assert np.argwhere(blue).tolist() == [[0, 0], [0, 1], [1, 0], [1, 1]]


async def test_missing_hardware_is_no_error(tmp_path):
    nowhere = str(tmp_path / "absent")
    with Console("linux", {"framebuffer": nowhere, "input-folder": nowhere, "led": nowhere}) as it:
        assert (it.width, it.height) == (0, 0)
        it.set_light("busy")
        it.beep()
        it.inject(Key("ok"))
        assert await it.next_event() == Key("ok")
    Reader("keyboard", {"device": "ffff:0035", "input-folder": nowhere}).close()


def test_wrong_hardware_is(tmp_path, open_console):
    with pytest.raises(DriverError, match="8 bits a pixel"):
        open_console("fb-320-240-8")
    with pytest.raises(DriverError, match="is not a framebuffer"):
        Console("linux", {"framebuffer": str(tmp_path / "fb-320-240-8")})
    with pytest.raises(DriverError, match="tell it from a keyboard"):
        Reader("keyboard", {})


async def test_keys_of_a_device_plugged_in_later(open_console, plug):
    with open_console() as console:
        send = plug("event3")
        send(*press(ONE, KEYPAD_7, A), (KEY, SHIFT, 1), *press(A), (KEY, SHIFT, 0))
        send(*press(BACKSPACE, KEYPAD_PLUS, GPIO_OK), (KEY, DOWN, 2), (KEY, ENTER, 2), *press(ESC))
        expected = [*map(Character, "17aA"), *map(Key, ["erase", "down", "ok", "down", "back"])]
        assert [await console.next_event() for _ in expected] == expected


@pytest.mark.parametrize(
    ("rotation", "touch"), [("0", (80, 24)), ("90", (287, 60)), ("180", (239, 215))]
)
async def test_touch(open_console, plug, rotation, touch):
    send = plug("event0")
    with open_console(**{"touch-rotation": rotation}) as console:
        send((KEY, BUTTON_TOUCH, 1), (ABS, 0, 350), (ABS, 1, 200), (SYN, 0, 0))
        send((ABS, 0, 360), (SYN, 0, 0), (KEY, BUTTON_TOUCH, 0), (SYN, 0, 0), *press(ESC))
        assert [await console.next_event() for _ in range(2)] == [Touch(*touch), Key("back")]


async def test_a_beep_ends_by_itself(open_console, plug, tmp_path):
    def tones():
        events = EVENT.iter_unpack((tmp_path / "sounds").read_bytes())
        return [value for _, _, kind, code, value in events if (kind, code) == (SOUND, 2)]

    plug("event0")
    with open_console() as console:
        async with trio.open_nursery() as nursery:
            nursery.start_soon(console.next_event)
            console.beep(880, 10)
            await until(lambda: tones() == [880, 0])
            nursery.cancel_scope.cancel()


def test_the_led(open_console, tmp_path):
    files = [tmp_path / "trigger", tmp_path / "brightness"]
    for file in files:
        file.touch()
    with open_console(led=str(tmp_path)) as console:
        console.set_light("ready")
        assert [file.read_text() for file in files] == ["none\n", "255\n"]
        console.set_light("busy")
        assert files[0].read_text() == "timer\n"
    assert [file.read_text() for file in files] == ["none\n", "0\n"]


@pytest.mark.parametrize("device", ["FFFF:0035", "Reader"])
async def test_a_keyboard_reader(reader_driver, plug, tmp_path, device):
    keyboard, send = plug("event0-keyboard"), plug("event1-reader")
    options = {"device": device, "input-folder": str(tmp_path), "pause-ms": "20"}
    with Reader(reader_driver, options) as reader:
        keyboard(*press(TWO, TWO, ENTER))
        send(*press(ONE, TWO), (KEY, SHIFT, 1), *press(A), (KEY, SHIFT, 0), *press(ENTER, ENTER))
        send(*press(*[ONE] * 200, ENTER))
        send(*press(TWO, ONE))  # ended by the pause
        assert [await reader.next_card() for _ in range(2)] == ["12A", "21"]


async def test_a_keyboard_reader_is_heard_while_the_service_is_busy(reader_driver, plug, tmp_path):
    send = plug("event1-reader")
    options = {"device": "Reader", "input-folder": str(tmp_path), "pause-ms": "60000"}
    with Reader(reader_driver, options) as reader:
        for _ in range(200):  # more than the stand-in's pipe holds
            send(*press(*[ONE] * 10, ENTER))
        send(*press(ONE), (SYN, SYN_DROPPED, 0), *press(ONE, ENTER), *press(TWO, ENTER))
        assert [await reader.next_card() for _ in range(201)] == ["1" * 10] * 200 + ["2"]


async def test_a_ccid_reader_gives_each_tap_once_and_outlives_a_replug(usb_bus, monkeypatch):
    monkeypatch.setattr("hal.drivers.usb.ccid._POLL_SECONDS", 0.001)
    with Reader("ccid", {}) as reader:
        for uid in ("04A1B2C3D4E5F6", "DEADBEEF"):
            usb_bus.append(device := CcidDevice())
            await until(lambda device=device: device.polls)
            device.uid = bytes.fromhex(uid)
            assert await reader.next_card() == uid
            await until(lambda device=device, later=device.polls + 5: device.polls > later)
            device.plugged = False
