"""Reads a driver's arguments from a Foomatic PPD, so that neither foomatic-rip nor a shell runs."""

import html
import re

from firmware.ppd.file import Choices, Ppd


def _joined(value: str) -> str:
    return html.unescape(value.replace("&&\n", ""))


def command_line(ppd: Ppd) -> str:
    return _joined(ppd.value("FoomaticRIPCommandLine"))


def arguments(ppd: Ppd, choices: Choices, spot: str) -> list[str]:
    """Returns the words that the choices put at a spot of the command line, such as A for %A."""
    settings = ppd.table("FoomaticRIPOptionSetting")
    words: list[str] = []
    for option, declared in ppd.table("FoomaticRIPOption").items():
        kind, style, at = [*declared.split(), "", "", ""][:3]
        if (style, at) != ("CmdLine", spot):
            continue
        choice = choices.get(option) or ppd.defaults.get(option)
        if kind == "bool":
            setting = settings.get(option, "") if choice == "True" else ""
        elif prototype := ppd.table("FoomaticRIPOptionPrototype").get(option):
            default = ppd.value(f"FoomaticRIPDefault{option}")
            setting = prototype.replace("%s", choice or default)
        elif custom := re.fullmatch(r"Custom\.([\d.]+)x([\d.]+)", choice or ""):
            width, length = (str(round(float(each))) for each in custom.groups())
            setting = settings.get(f"{option}=Custom", "")
            setting = setting.replace("%0", width).replace("%1", length)
        else:  # an option with one choice is not shown, and has no default
            prefix = f"{option}={choice}" if choice else f"{option}="
            only = (value for key, value in settings.items() if key.startswith(prefix))
            setting = settings.get(prefix) or ("" if choice else next(only, ""))
        words += _joined(setting).split()
    return words


def resolution(ppd: Ppd, choices: Choices) -> tuple[int, int] | None:
    """Returns the resolution that the choices put on the command line, if they do."""
    found = re.findall(r"(?:^| )-r(\d+)x(\d+)", " ".join(arguments(ppd, choices, "A")))
    return (int(found[-1][0]), int(found[-1][1])) if found else None
