"""Stand-ins for moved modules, and the look-up of moved names."""

import warnings
from importlib import import_module
from importlib.abc import Loader
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

from firmware.compat import members, table
from firmware.compat.names import ForwardingModule, Place, homes, places


def spec_for(name: str) -> ModuleSpec | None:
    """The spec of a moved module's stand-in, or None if the name was never a module."""
    return ModuleSpec(name, _StandInLoader()) if name in table.MODULES else None


def moved_name(module: str, name: str) -> Any:
    """The value of a name that a module has lost."""
    if name == "__all__":
        own = (each for each in vars(import_module(module)) if not each.startswith("_"))
        return [*own, *table.NAMES[module]]
    if not (found := places(module, name)):
        raise AttributeError(f"module '{module}' has no attribute '{name}'")
    return _value(module, name, found[0])


def _value(module: str, name: str, place: Place) -> Any:
    members.restore()
    home, new_name = place
    advice = f"use {home.__name__}.{new_name}"
    if home.__name__.startswith("firmware.compat."):
        advice = f"see {homes(module)[0]}"
    # Above this are a look-up function, the module's __getattr__, and then the program.
    warnings.warn(f"{module}.{name} is deprecated: {advice}", DeprecationWarning, stacklevel=4)
    return getattr(home, new_name)


class _StandIn(ForwardingModule):
    """A moved module, which has no names of its own."""

    def _read(self, name: str) -> Any:
        if name == "__file__":
            return import_module(homes(self.__name__)[0]).__file__
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        if not (found := places(self.__name__, name)):
            raise AttributeError(f"module '{self.__name__}' has no attribute '{name}'")
        return _value(self.__name__, name, found[0])

    def __getattr__(self, name: str) -> Any:
        return self._read(name)

    def __dir__(self) -> list[str]:
        names = (name for home in homes(self.__name__) for name in vars(import_module(home)))
        own = (name for name in names if not name.startswith("__"))
        return sorted({*own, *table.NAMES.get(self.__name__, ())})


class _StandInLoader(Loader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _StandIn(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        members.restore()
        import_module(homes(module.__name__)[0])  # some are imported only for their effect
        message = f"{module.__name__} is deprecated: use {homes(module.__name__)[0]}"
        warnings.warn(message, DeprecationWarning, stacklevel=2)

    def get_code(self, name: str) -> CodeType:
        """What `python -m` runs."""
        source = f"import runpy; runpy.run_module({homes(name)[0]!r}, run_name='__main__')"
        return compile(source, name, "exec")
