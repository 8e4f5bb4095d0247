"""Gives today's classes and functions their earlier attributes, parameters and call forms.

This happens once a program has used any moved name, which it must do to come by a Printer. The
import hook covers the few classes that need no Printer.
"""

import inspect
import sys
import warnings
from collections.abc import Callable, Mapping
from functools import wraps
from importlib import import_module
from operator import attrgetter
from types import FunctionType, ModuleType
from typing import Any

from firmware import compat
from firmware.compat import table
from firmware.compat.names import ForwardingModule


def restore() -> None:
    """Adapts the modules that are loaded, and has the import hook adapt the others as they load."""
    if _adapt not in compat.on_import:
        compat.on_import.append(_adapt)
        for name, module in list(sys.modules.items()):
            if name.startswith(compat.PACKAGES) and name not in table.MODULES:
                _adapt(module)


def _adapt(module: ModuleType) -> None:
    name = module.__name__
    if name in compat.CHANGED_IN_PLACE:
        module.__class__ = ForwardingModule
    packages = (each for each in table.PARAMETERS if f"{name}.".startswith(f"{each}."))
    parameters = {old: new for each in packages for old, new in table.PARAMETERS[each].items()}
    for own_name, value in list(vars(module).items()):
        if not isinstance(value, type | FunctionType) or value.__module__ != name:
            continue
        if isinstance(value, FunctionType):
            setattr(module, own_name, _with_parameters(value, parameters))
        else:
            _adapt_class(value, f"{name}:{own_name}", parameters)


def _adapt_class(cls: Any, key: str, parameters: Mapping[str, str]) -> None:
    for name, member in list(vars(cls).items()):
        function = member.__func__ if isinstance(member, staticmethod) else member
        if isinstance(function, FunctionType):
            adapted = _with_parameters(function, parameters)
            if adapted is not function:
                setattr(cls, name, adapted if member is function else staticmethod(adapted))
    for old, new in table.ATTRIBUTES.get(key, {}).items():
        setattr(cls, old, _forwarding_property(f"{cls.__name__}.{old}", new))
    if converter := table.CONSTRUCTORS.get(key):
        cls.__init__ = _with_call_form(cls.__init__, converter)


def _warn(message: str) -> None:
    warnings.warn(message, DeprecationWarning, stacklevel=3)


def _load(reference: str) -> Any:
    module, _, name = reference.partition(":")
    return getattr(import_module(module), name)


def _forwarding_property(old: str, new: str) -> property:
    """`new` is a path of attributes, or a function that makes the value from the object."""
    message = f"{old} is deprecated" + ("" if ":" in new else f": use {new}")

    def read(instance: Any) -> Any:
        _warn(message)
        return (_load(new) if ":" in new else attrgetter(new))(instance)

    def write(instance: Any, value: Any) -> None:
        _warn(message)
        path, _, name = new.rpartition(".")
        setattr(attrgetter(path)(instance) if path else instance, name, value)

    return property(read, None if ":" in new else write)


def _with_parameters(function: FunctionType, parameters: Mapping[str, str]) -> Callable[..., Any]:
    """The function, also taking the earlier names of its parameters as keywords."""
    code = function.__code__
    taken = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    renamed = {old: new for old, new in parameters.items() if new in taken and old not in taken}
    if not renamed:
        return function

    def current(keywords: dict[str, Any]) -> dict[str, Any]:
        for old in renamed.keys() & keywords.keys():
            message = f"the parameter {old} of {function.__qualname__} is now {renamed[old]}"
            warnings.warn(message, DeprecationWarning, stacklevel=3)
        return {renamed.get(name, name): value for name, value in keywords.items()}

    async def awaited(*arguments: Any, **keywords: Any) -> Any:
        return await function(*arguments, **current(keywords))

    def called(*arguments: Any, **keywords: Any) -> Any:
        return function(*arguments, **current(keywords))

    adapted: Any = wraps(function)(awaited if inspect.iscoroutinefunction(function) else called)
    signature, earlier = inspect.signature(function), {new: old for old, new in renamed.items()}
    shown = [p.replace(name=earlier.get(p.name, p.name)) for p in signature.parameters.values()]
    adapted.__signature__ = signature.replace(parameters=shown)
    return adapted  # type: ignore[no-any-return]


def _with_call_form(initialize: Callable[..., None], converter: str) -> Callable[..., None]:
    """An `__init__` that also takes the arguments which `converter` does.

    That function returns today's arguments, or None if it was given those.
    """

    def either(self: Any, *arguments: Any, **keywords: Any) -> None:
        convert = _load(converter)
        try:
            inspect.signature(convert).bind(*arguments, **keywords)
        except TypeError:
            converted = None
        else:
            converted = convert(*arguments, **keywords)
        if converted is None:
            initialize(self, *arguments, **keywords)
        else:
            _warn(f"these arguments of {type(self).__name__} are deprecated")
            initialize(self, *converted)

    return either
