"""Reads image recipes: board/NAME/image.toml, which holds all that differs between images."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from board.image import debian
from board.image.host import HERE

KERNEL = "linux-image-arm64"
PYTHON = "python3.13"
_DRIVERS = (
    *("brlaser", "c2esp", "dymo", "escpr", "foo2zjs", "gutenprint", "hpcups", "ptouch", "splix"),
    "postscript-hp",
)
PRINTING = [
    *(f"printer-driver-{name}" for name in _DRIVERS),
    *("openprinting-ppds", "foomatic-db-compressed-ppds", "ipp-usb"),
]
PACKAGES = [
    *("busybox", "kmod", "e2fsprogs", "dbus-daemon", "avahi-daemon", "chrony", "ca-certificates"),
    *("rauc-service", "libubootenv-tool", PYTHON, "libusb-1.0-0", "libstdc++6"),
    "dbus-system-bus-common",
    *("fonts-dejavu-core", "fonts-noto-core", "fonts-wqy-microhei", "libfribidi0"),
    *("fonts-liberation", "fonts-noto-color-emoji"),
    *PRINTING,
]
_FOR_BUILDING = [KERNEL, f"lib{PYTHON}-dev", "u-boot-qemu", "base-files"]
_EARLY_MODULES = ["crc32c_generic", "ext4", "loop", "squashfs"]
_MODULES = [
    *("vfat", "nls_cp437", "nls_ascii", "nls_utf8", "dm-verity", "xhci-pci", "usbhid", "evdev"),
    *("hid-generic", "hid-multitouch", "usbtouchscreen", "gpio_keys", "leds-gpio", "ledtrig-timer"),
    *("cdc-acm", "ch341", "cp210x", "ftdi_sio", "pl2303"),
]


class Recipe(NamedTuple):
    """The packages, kernel modules, firmware and boot files of one board's image."""

    name: str
    folder: Path
    packages: list[str]
    early_modules: list[str]
    modules: list[str]
    firmware: list[str]
    u_boot: dict[str, str]
    boot_files: dict[str, str]  # a pattern in a package, and that package


def boards() -> list[str]:
    return sorted(each.parent.name for each in HERE.parent.glob("*/image.toml"))


def load(name: str) -> Recipe:
    folder = HERE.parent / name
    given = tomllib.loads((folder / "image.toml").read_text())
    return Recipe(
        name,
        folder,
        [*PACKAGES, *given["packages"]],
        [*_EARLY_MODULES, *given["early-modules"]],
        [*_MODULES, *given["modules"]],
        given["firmware"],
        given["u-boot"],
        given["boot-files"],
    )


def all_packages() -> dict[str, debian.Package]:
    """Returns the packages of every board, so that one download serves them all."""
    names = set(_FOR_BUILDING)
    for recipe in map(load, boards()):
        names.update(recipe.packages, recipe.boot_files.values())
    return debian.fetch(*sorted(names))


def package(name: str) -> debian.Package:
    available = all_packages()
    return available[available[name].depends[0] if name == KERNEL else name]
