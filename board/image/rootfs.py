"""Assembles an image's root file system, and lists the packages in it."""

import importlib.metadata
from pathlib import Path

from board.image import debian, drivers, kernel, python, recipe
from board.image.host import CACHE, HERE, cached, filled, fresh, lay_over, link, put, remove, run

_FONTS = [
    "NotoSans*-Regular.ttf",
    "NotoSans-Bold.ttf",
    "NotoSerifTibetan-Regular.ttf",
    "NotoColorEmoji.ttf",
]
_FIRMWARE = "usr/lib/firmware"
_UNUSED = [
    *(f"usr/share/{name}" for name in ("man", "info", "locale", "lintian", "bash-completion")),
    *("usr/lib/*/gconv", "usr/lib/systemd", "usr/lib/udev", "usr/share/dbus-1/system-services/*"),
    *("etc/init.d", "etc/network", "etc/default", "etc/cron.d", "usr/share/initramfs-tools"),
    *("usr/share/doc/*/*.gz", "usr/share/doc/*/examples", f"{python.LIBRARY}/test", "var/run"),
    *("usr/share/doc-base", "usr/share/doc/*/*.pdf", "usr/share/doc/*/*.html"),
]


def _runtime_packages(board: recipe.Recipe) -> list[debian.Package]:
    return debian.with_dependencies(board.packages, recipe.all_packages())


def _keep_only(folder: Path, patterns: list[str]) -> None:
    kept = {path for pattern in patterns for path in folder.glob(pattern)}
    for path in [path for path in folder.rglob("*") if not path.is_dir() and path not in kept]:
        path.unlink()


def _base(board: recipe.Recipe) -> Path:
    """Unpacks Debian's part of the root, and does what its install scripts would have done."""
    packages = _runtime_packages(board)

    def unpack(root: Path) -> None:
        for package in packages:
            package.unpack(root)
        remove(root, *_UNUSED)
        drivers.prune(root)
        _keep_only(root / "usr/share/fonts/truetype/noto", _FONTS)
        _keep_only(root / _FIRMWARE, board.firmware)
        for signed in root.glob("usr/lib/firmware/regulatory.db*-debian"):
            link(signed.with_name(signed.name.removesuffix("-debian")), signed.name)
        python.merge_usr(root)
        for name in ("dev", "proc", "sys", "run", "tmp", "boot", "data", "var/log", _FIRMWARE):
            (root / name).mkdir(parents=True, exist_ok=True)
        for applet in run(
            "qemu-aarch64-static", "-L", root, root / "usr/bin/busybox", "--list"
        ).split():
            if not any((root / folder / applet).exists() for folder in ("usr/bin", "usr/sbin")):
                link(root / "usr/bin" / applet, "busybox")
        link(root / "usr/sbin/init", "../bin/busybox")
        link(root / "usr/bin/python3", recipe.PYTHON)
        link(root / "var/run", "../run")
        link(root / "var/lock", "../run/lock")
        link(root / "var/ipp-usb", "../run/ipp-usb")
        link(root / "var/log/ipp-usb", "../../run/ipp-usb")
        link(root / _FIRMWARE / "hp", "../../../run/platen")  # where the owner's files are put
        link(root / "etc/resolv.conf", "../run/resolv.conf")
        link(root / "etc/machine-id", "../data/machine-id")
        link(root / "etc/mtab", "../proc/self/mounts")
        authorities = sorted(root.glob("usr/share/ca-certificates/mozilla/*.crt"))
        put(root / "usr/lib/ssl/cert.pem", b"\n".join(each.read_bytes() for each in authorities))
        texts = "usr/share/common-licenses"
        lay_over(kernel.unpacked("base-files") / texts, root / texts)
        for name in {recipe.KERNEL, *board.boot_files.values()}:
            lay_over(kernel.unpacked(name) / "usr/share/doc", root / "usr/share/doc")
        for compiled in (python.toolchain() / python.LIBRARY).rglob("__pycache__"):
            lay_over(compiled, root / compiled.relative_to(python.toolchain()))
        kernel.install_modules(board, root)

    code = [Path(file).read_bytes() for file in (__file__, drivers.__file__)]
    return cached(f"base-{board.name}", (board, packages, code), unpack)


def _health_request() -> bytes:
    """Returns an HTTP request with a Get-Printer-Attributes for printer-state."""
    attributes = [
        (b"\x47", b"attributes-charset", b"utf-8"),
        (b"\x48", b"attributes-natural-language", b"en"),
        (b"\x45", b"printer-uri", b"ipp://127.0.0.1:631/ipp/print"),
        (b"\x44", b"requested-attributes", b"printer-state"),
    ]
    encoded = (
        tag + len(name).to_bytes(2) + name + len(value).to_bytes(2) + value
        for tag, name, value in attributes
    )
    body = bytes.fromhex("0200 000b 00000001 01") + b"".join(encoded) + b"\x03"
    head = "POST /ipp/print HTTP/1.1\r\nHost: 127.0.0.1:631\r\nConnection: close\r\n"
    head += f"Content-Type: application/ipp\r\nContent-Length: {len(body)}\r\n\r\n"
    return head.encode() + body


def assemble(board: recipe.Recipe, version: str, certificate: Path) -> Path:
    root = fresh(CACHE / "root")
    lay_over(_base(board), root)
    lay_over(drivers.ppd_store(), root)
    lay_over(python.libraries(), root / python.SITE)
    lay_over(python.platen(), root / python.SITE)
    for overlay in filter(Path.is_dir, (HERE / "root", board.folder / "root")):
        run("cp", "-r", "--remove-destination", f"{overlay}/.", root)
    put(root / "etc/rauc/system.conf", filled("system.conf", {"board": board.name}))
    put(root / "etc/rauc/maker.pem", certificate.read_bytes())
    put(root / "etc/os-release", f"ID=platen\nNAME=Platen\nVERSION_ID={version}\n")
    put(root / "usr/lib/platen/health-request", _health_request())
    put(root / "usr/share/doc/packages.tsv", contents(board, root))
    return root


def contents(board: recipe.Recipe, root: Path) -> str:
    """Returns a tab-separated table of the image's packages, with their versions and licences."""
    rows = [("from", "name", "version", "licences")]
    booting = map(recipe.package, {recipe.KERNEL, *board.boot_files.values()})
    for package in sorted([*_runtime_packages(board), *booting]):
        licences = debian.licences(root / "usr/share/doc" / package.name / "copyright")
        rows.append(("Debian", package.name, package.version, licences))
    wheels = importlib.metadata.distributions(path=[str(root / python.SITE)])
    for wheel in sorted(wheels, key=lambda each: each.name.lower()):
        about = wheel.metadata
        classified = [c for c in about.get_all("Classifier", []) if c.startswith("License ::")]
        stated = about.get_all("License-Expression") or about.get_all("License") or classified
        licences = ", ".join(each.splitlines()[0].split(" :: ")[-1] for each in stated)
        rows.append(("Python", wheel.name, wheel.version, licences))
    return "".join("\t".join(row) + "\n" for row in rows)
