"""The index of models: built from the installed packages at first use, and kept."""

import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from firmware import __version__
from firmware.models.cache import cache_folder, digest, stamp, write_whole
from firmware.models.entries import ModelEntry
from firmware.models.families import FILTER_FOLDER
from firmware.models.names import digits
from firmware.models.scan import package_files, scan
from firmware.models.sources import PPDC, THIS_MACHINE, Installation
from firmware.models.store import PpdStore

_INDEXES_KEPT = 8  # several copies of Platen may share a cache


class ModelIndex:
    """Every model that the packages name, and what went wrong in reading them."""

    def __init__(self, entries: Iterable[ModelEntry] = (), troubles: Sequence[str] = ()) -> None:
        self.entries = list(entries)
        self.troubles = list(troubles)
        self._by_digits: dict[str, dict[str, list[ModelEntry]]] = {}

    @cached_property
    def families(self) -> frozenset[str]:
        return frozenset(entry.family for entry in self.entries)

    def by_digits(self, maker: str) -> dict[str, list[ModelEntry]]:
        """Returns a maker's entries, under the digits of each of their names."""
        if maker not in self._by_digits:
            found = defaultdict(list)
            for entry in self.entries:
                if maker in entry.makers:
                    for key in set(map(digits, entry.ids + entry.names)):
                        found[key].append(entry)
            self._by_digits[maker] = dict(found)
        return self._by_digits[maker]

    def to_json(self) -> bytes:
        return json.dumps([self.entries, self.troubles], separators=(",", ":")).encode()

    @classmethod
    def from_json(cls, data: bytes) -> "ModelIndex":
        rows, troubles = json.loads(data)
        return cls(map(ModelEntry._make, rows), troubles)


def load_index(
    installation: Installation = THIS_MACHINE, tell: Callable[[str], None] = lambda _: None
) -> ModelIndex:
    """Returns the index that was built ahead, or the cached one, or else a new one.

    `tell` hears of it first when that will take seconds.
    """
    if store := PpdStore.find(installation.root):
        return ModelIndex.from_json(store.index())
    files = [path for _, path in package_files(installation.root)]
    if not files:
        return ModelIndex()
    # The entries also depend on the installed programs, and on the code that reads them.
    code = sorted(Path(__file__).parent.glob("*.py"))
    key = digest(__version__ + stamp([*files, installation.root / FILTER_FOLDER, PPDC, *code]))
    kept = cache_folder() / f"models-{key}.json"
    with suppress(OSError, ValueError, TypeError):
        return ModelIndex.from_json(kept.read_bytes())
    tell("reading the installed drivers' lists of models; this is done once")
    troubles: list[str] = []
    entries = [entry for entry, _ in scan(installation, troubles.append)]
    index = ModelIndex(entries, list(dict.fromkeys(troubles)))
    with suppress(OSError):  # on a full disk it is only slower
        for old in sorted(kept.parent.glob("models-*.json"), key=_age)[_INDEXES_KEPT - 1 :]:
            old.unlink()
        write_whole(kept, index.to_json())
    return index


def _age(path: Path) -> float:
    return -path.stat().st_mtime
