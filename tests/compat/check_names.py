"""`python -m tests.compat.check_names FILE` prints each name of a list that no longer works."""

import inspect
import sys
import warnings
from importlib import import_module
from pathlib import Path


def has_attribute(cls, name):
    """Also finds a field, and an attribute that some method sets."""
    return hasattr(cls, name) or any(
        name in vars(base).get("__annotations__", ())
        or any(name in code.co_names for code in codes(base))
        for base in cls.__mro__
    )


def codes(cls):
    for member in vars(cls).values():
        closure = getattr(member, "__closure__", None) or ()
        for function in (member, *(cell.cell_contents for cell in closure)):
            if inspect.isfunction(function):
                yield function.__code__


def check_call(function, parameters):
    """Binds all of them by position, all by keyword, and only the required ones."""
    before_star, _, keywords = parameters.partition("*")
    only_positional, _, either = before_star.rpartition("/")
    first, middle, last = (
        [name for name in part.split(",") if name] for part in (only_positional, either, keywords)
    )

    def named(names):
        return {name.rstrip("="): None for name in names}

    def required(names):
        return [name for name in names if not name.endswith("=")]

    signature = inspect.signature(function)
    signature.bind(*first, *middle, **named(last))
    signature.bind(*first, **named([*middle, *last]))
    signature.bind(*required([*first, *middle]), **named(required(last)))


def check(module, entry):
    path, is_called, parameters = entry.rstrip(")").partition("(")
    name, _, member = path.partition(".")
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        value = getattr(module, name)
    has_moved = name not in vars(module)
    assert has_moved == any(each.category is DeprecationWarning for each in warned), "the warning"
    if member and not is_called:
        assert has_attribute(value, member), "no such attribute"
    elif is_called and not isinstance(function := getattr(value, member or "__init__"), property):
        check_call(function if member else value, parameters)


def main(path):
    warnings.simplefilter("ignore", DeprecationWarning)
    # A program comes by a Printer only through a moved name, which restores earlier attributes.
    import_module("firmware.printer.clock")
    for line in Path(path).read_text().splitlines():
        try:
            if line.startswith(" "):
                check(module, line.strip())  # noqa: F821
            else:
                module = import_module(line)
        except Exception as error:
            print(f"{module.__name__} {line.strip()}: {error!r}")


if __name__ == "__main__":
    main(sys.argv[1])
