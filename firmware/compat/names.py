"""Finds where an earlier name is now, and passes assignments to it on."""

from importlib import import_module
from types import ModuleType
from typing import Any

from firmware.compat import table

Place = tuple[ModuleType, str]  # a module, and a name in it

_replaced: dict[tuple[str, str], list[Any]] = {}  # values before each assignment, the latest last


def homes(module: str) -> tuple[str, ...]:
    """The modules that hold an earlier module's names now."""
    found = table.MODULES.get(module, module)
    return (found,) if isinstance(found, str) else found


def places(module: str, name: str) -> list[Place]:
    """Where a name is now. A module that was split may have it in several."""
    if name.startswith("__"):
        return []
    elsewhere, _, name = table.NAMES.get(module, {}).get(name, name).rpartition(":")
    modules = map(import_module, [elsewhere] if elsewhere else homes(module))
    return [(home, name) for home in modules if name in vars(home)]


class ForwardingModule(ModuleType):
    """A module on which setting an earlier name sets today's.

    Deleting the name undoes the latest setting. That is how pytest and unittest.mock take back a
    patch of a name that is not in the module's own dictionary.
    """

    def _elsewhere(self, name: str) -> list[Place]:
        return [] if name in vars(self) else places(self.__name__, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if not (found := self._elsewhere(name)):
            super().__setattr__(name, value)
        for home, new_name in found:
            _replaced.setdefault((home.__name__, new_name), []).append(vars(home)[new_name])
            setattr(home, new_name, value)

    def __delattr__(self, name: str) -> None:
        if not (found := self._elsewhere(name)):
            super().__delattr__(name)
        for home, new_name in found:
            if earlier := _replaced.get((home.__name__, new_name)):
                setattr(home, new_name, earlier.pop())
            else:
                delattr(home, new_name)
