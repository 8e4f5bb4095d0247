"""Helpers that run the build host's tools, edit file trees and cache the results."""

import hashlib
import os
import shutil
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

HERE = Path(__file__).parent
PROJECT = HERE.parents[1]
CACHE = PROJECT / "build" / "image"
_PATH = os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/sbin"])


def run(*command: object, env: dict[str, str] | None = None, **options: Any) -> str:
    environment = os.environ | {"PATH": _PATH} | (env or {})
    words = list(map(str, command))
    done = subprocess.run(words, capture_output=True, text=True, env=environment, **options)
    if done.returncode:
        raise SystemExit(f"{done.stdout}{done.stderr}failed: {' '.join(words)}")
    return str(done.stdout)


def fresh(folder: Path) -> Path:
    """Creates or empties a folder, and returns it."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder


def cached(name: str, inputs: object, make: Callable[[Path], None]) -> Path:
    """Returns a folder that `make` fills, once for these inputs."""
    folder = CACHE / f"{name}-{hashlib.sha256(repr(inputs).encode()).hexdigest()[:12]}"
    if not folder.exists():
        print(f"image: making {name}", flush=True)
        draft = fresh(CACHE / f"{name}-draft")
        make(draft)
        for outdated in CACHE.glob(f"{name}-{'[0-9a-f]' * 12}"):
            shutil.rmtree(outdated)
        draft.rename(folder)
    return folder


def lay_over(source: Path, target: Path) -> None:
    """Merges one tree into another by hard links. Never write into a file of the result."""
    target.mkdir(parents=True, exist_ok=True)
    run("cp", "-al", "--remove-destination", f"{source}/.", target)


def put(path: Path, content: str | bytes) -> None:
    """Writes a file by replacing it, so that its other hard links are untouched."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)


def link(path: Path, target: str) -> None:
    path.unlink(missing_ok=True)
    path.symlink_to(target)


def remove(root: Path, *patterns: str) -> None:
    for path in [path for pattern in patterns for path in root.glob(pattern)]:
        if path.is_dir() and not path.is_symlink():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)


def filled(template: str, values: dict[str, str]) -> str:
    """Returns a template's text, with each `@name@` replaced by its value."""
    text = (HERE / template).read_text()
    for name, value in values.items():
        text = text.replace(f"@{name}@", value)
    return text
