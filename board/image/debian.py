"""Debian's arm64 packages: fetched once, and unpacked without running anything in them."""

import re
from collections.abc import Iterable
from fnmatch import fnmatch
from functools import cache
from pathlib import Path
from typing import NamedTuple

from board.image.host import cached, run

SUITE = "trixie"

# Dependencies that serve only to install, configure or start a package on an ordinary Debian.
_UNWANTED = (
    *("adduser", "base-files", "base-passwd", "coreutils", "dbus", "dbus-bin", "debconf", "dpkg"),
    *("init-system-helpers", "iproute2", "libpam-*", "login.defs", "mount", "passwd", "perl*"),
    *("sensible-utils", "systemd", "libsystemd-shared", "ucf", "openssl", "logsave", "*-dev"),
    # Platen runs a printer driver's filter itself, and reads its archive of PPDs as data.
    *("cups", "cups-client", "cups-filters", "foomatic-filters", "ghostscript*", "libhpmud0"),
    *("liblcms2-utils", "python3", "xz-utils"),
)


class Package(NamedTuple):
    """A downloaded Debian package."""

    name: str
    version: str
    depends: tuple[str, ...]
    file: Path

    def __repr__(self) -> str:
        """The name and version. Caches are keyed by this, so it leaves out the download's path."""
        return f"{self.name}={self.version}"

    def unpack(self, root: Path) -> None:
        root.mkdir(parents=True, exist_ok=True)
        run("dpkg-deb", "--extract", self.file, root)


def _describe(file: Path) -> Package:
    fields = "${Package}\n${Version}\n${Pre-Depends},${Depends}"
    name, version, depends = run("dpkg-deb", "--showformat", fields, "--show", file).split("\n")
    return Package(name, version, tuple(re.findall(r"(?:^|[,|]) *([-+.\w]+)", depends)), file)


@cache
def fetch(*names: str) -> dict[str, Package]:
    """Downloads these packages and their dependencies. Delete build/image to get newer ones."""

    def download(folder: Path) -> None:
        run(
            *("mmdebstrap", "--arch=arm64", "--variant=extract", "--format=null"),
            "--components=main,non-free-firmware",
            f"--include={','.join(names)}",
            f"--extract-hook=sync-out /var/cache/apt/archives {folder}",
            SUITE,
        )

    folder = cached("packages", (SUITE, names), download)
    return {package.name: package for package in map(_describe, sorted(folder.glob("*.deb")))}


def with_dependencies(names: Iterable[str], available: dict[str, Package]) -> list[Package]:
    """Returns these packages, and those that they need at run time."""
    found: dict[str, Package] = {}
    pending = list(names)
    while pending:
        package = available[pending.pop()]
        found[package.name] = package
        pending += [
            each
            for each in package.depends
            if each in available and each not in found
            if not any(fnmatch(each, pattern) for pattern in _UNWANTED)
        ]
    return sorted(found.values())


def licences(copyright_file: Path) -> str:
    """Returns the licences' short names from a machine-readable copyright file."""
    text = copyright_file.read_text(errors="replace")
    stated = re.findall(r"(?m)^License: *(\S.*)", text) if text.startswith("Format") else []
    names = dict.fromkeys(name.strip() for name in stated)
    return "; ".join(names) or "see its copyright file"
