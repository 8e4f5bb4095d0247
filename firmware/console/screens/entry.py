"""Text entry: on a keypad or keyboard, or on an on-screen keyboard by arrows or touch.

The field is selected at first, and there OK confirms. Down goes into the keyboard. Many keypads
have no left and right, so up and down choose a whole row, and after OK they move along it.
"""

import string
import sys
from collections.abc import Awaitable, Callable
from functools import partial

from firmware.console.screens.base import Screen
from firmware.console.state import Action, OpenScreen, PanelState
from firmware.console.view import BACK, Button, Cap, Field, Line, Row, View

MAX_LENGTH = 1023
_LOWER = ("1234567890", "abcdefghij", "klmnopqrst", "uvwxyz-_.@")
# By the key that brings each up. On the last, any character is given by its code point.
PAGES = {
    "abc": _LOWER,
    "ABC": tuple(row.upper() for row in _LOWER),
    "#+=": tuple(string.punctuation[start : start + 8] for start in range(0, 32, 8)),
    "äéñ": ("àáâãäåæçèé", "êëìíîïñòóô", "õöøùúûüýßœ", "ÄÅÆÇÉÑÖØÜ€"),
    "U+": ("0123", "4567", "89AB", "CDEF"),
}
DIGITS = (("1", "2", "3"), ("4", "5", "6"), ("7", "8", "9"), ("0", "Erase"))
Submit = Callable[[str], Awaitable[OpenScreen | None]]


class Entry(Screen):
    """A screen that asks for one line of text, and passes it to `submit`."""

    def __init__(
        self,
        state: PanelState,
        title: str,
        prompt: str,
        submit: Submit,
        *,
        verb: str = "Next",
        text: str = "",
        secret: bool = False,
        number: bool = False,
    ) -> None:
        super().__init__(state)
        self._title, self._prompt, self._submit, self._verb = title, prompt, submit, verb
        self._secret, self._number = secret, number
        self._text = text
        self._page = "abc"
        self._code = ""  # hexadecimal digits so far, on the U+ page
        self._row: int | None = None
        self._column: int | None = None
        self._along = False  # up and down move along the row

    def _keys(self) -> tuple[tuple[str, ...], ...]:
        if self._number:
            return DIGITS
        others = [page for page in PAGES if page != self._page]
        controls = (*others, "Add" if self._page == "U+" else "Space", "Erase")
        return (*map(tuple, PAGES[self._page]), controls)

    def view(self) -> View:
        shown = "•" * len(self._text) if self._secret else self._text
        if self._page == "U+":
            shown += f" U+{self._code}"
        verb = "Type" if self._column is not None else "Choose this row"
        return View(
            self._title,
            lines=(Line(self._prompt),),
            field=Field(shown, self._keys(), self._row, self._column),
            left=BACK if self._row is None else Button("back", "Leave the keys"),
            middle=Button("down", "Use the keys") if self._row is None else None,
            right=Button("ok", self._verb if self._row is None else verb),
        )

    def pressed(self, key: str) -> Action | None:
        step = 1 if key in ("down", "right") else -1
        if key == "ok":
            return self._ok()
        if key == "cancel":  # here it means the typing, not whatever job is printing
            return self.state.screens.clear
        if key == "erase":
            self._strike("Erase")
        elif key == "back" and self._row is not None:
            self._select(self._row if self._along else None)
        elif key in ("left", "right") or (key in ("up", "down") and self._along):
            self._move_along(step)
            self._along = key in ("up", "down")
        elif key in ("up", "down"):
            self._move_across(step)
        else:
            return super().pressed(key)
        return None

    def typed(self, character: str) -> Action | None:
        if character.isdecimal() or not self._number:
            self._strike(character)
        if self._page != "U+":
            self._select(None)
        return None

    def touched(self, target: Row | Cap) -> Action | None:
        keys = self._keys()
        if isinstance(target, Cap) and target.column < len(keys[target.row % len(keys)]):
            self._select(None)
            self._strike(keys[target.row % len(keys)][target.column])
        return None

    def _select(self, row: int | None) -> None:
        self._row, self._column, self._along = row, None, False

    def _move_along(self, step: int) -> None:
        self._row = self._row or 0
        start = self._column if self._column is not None else min(0, -step)
        self._column = (start + step) % len(self._keys()[self._row])

    def _move_across(self, step: int) -> None:
        keys, before = self._keys(), self._row
        places = [None, *range(len(keys))]
        row = places[(places.index(before) + step) % len(places)]
        if row is None or before is None or self._column is None:
            self._select(row)
        else:
            across = (self._column + 0.5) / len(keys[before])
            self._row, self._column = row, int(across * len(keys[row]))

    def _ok(self) -> Action | None:
        if self._row is None:
            if self._code:
                self._strike("Add")
            if not self._text:
                return None
            text, self._text = self._text, "" if self._secret else self._text
            return partial(self._submit, text)
        if self._column is None:
            self._column, self._along = 0, True
        else:
            self._strike(self._keys()[self._row][self._column])
            if self._along:
                self._select(self._row)
        return None

    def _strike(self, key: str) -> None:
        if key in PAGES:
            self._page, self._code = key, ""
        elif key == "Erase" and self._code:
            self._code = self._code[:-1]
        elif key == "Erase":
            self._text = self._text[:-1]
        elif key == "Add":
            code, self._code = int(self._code or "0", 16), ""
            if code <= sys.maxunicode and chr(code).isprintable():
                self._append(chr(code))
            else:
                self.state.say("That is not the code of a character.", "error")
        elif self._page == "U+" and key in string.hexdigits:
            self._code = (self._code + key.upper())[:6]
        else:
            self._append(" " if key == "Space" else key)

    def _append(self, character: str) -> None:
        if not "\ud800" <= character <= "\udfff":
            self._text = (self._text + character)[:MAX_LENGTH]
