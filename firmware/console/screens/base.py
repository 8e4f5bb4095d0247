"""The base class of screens, and the commonest kind: a menu to choose from."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from firmware.console.state import Action, OpenScreen, PanelState
from firmware.console.view import Button, Cap, Line, Notice, Row, View


async def perform(action: Action | None) -> OpenScreen | None:
    result = action() if action else None
    return await result if inspect.isawaitable(result) else result


class Screen:
    """One screen of the panel: it gives a View, and turns input into actions.

    `view` is called at every change, so a screen keeps ids and looks the rest up.
    """

    shows_faults = False

    def __init__(self, state: PanelState) -> None:
        self.state = state
        self.printer = state.printer

    @property
    def is_over(self) -> bool:
        """Whether the screen's subject has gone, which closes it."""
        return False

    def view(self) -> View:
        raise NotImplementedError

    def pressed(self, key: str) -> Action | None:
        return self.close if key == "back" else None

    def typed(self, character: str) -> Action | None:
        return None

    def touched(self, target: Row | Cap) -> Action | None:
        return None

    def close(self) -> None:
        """Closes this screen, and those that were opened from it."""
        if self in self.state.screens:
            del self.state.screens[self.state.screens.index(self) :]


class Choice(NamedTuple):
    """One row of a menu, and what choosing it does."""

    label: str
    action: Action | None
    detail: str = ""
    verb: str = "Select"  # what OK does
    key: str = ""  # needed where the label changes, or is not the only one of its kind
    adjust: Callable[[int], None] | None = None  # for the left and right keys

    @property
    def identity(self) -> str:
        return self.key or self.label


class Menu(Screen):
    """A screen with a list of choices. A subclass gives `heading` and `choices`."""

    selection = ""  # the identity of a choice; the first, if there is none such

    def heading(self) -> View:
        """The menu's view, without its rows."""
        raise NotImplementedError

    def choices(self) -> Sequence[Choice]:
        raise NotImplementedError

    def place(self, choices: Sequence[Choice]) -> int:
        return next((i for i, each in enumerate(choices) if each.identity == self.selection), 0)

    def view(self) -> View:
        choices = self.choices()
        place = self.place(choices)
        rows = tuple(Row(each.label, each.detail, each.identity) for each in choices)
        right = Button("ok", choices[place].verb) if choices and choices[place].action else None
        return replace(self.heading(), rows=rows, selected=place, right=right)

    def pressed(self, key: str) -> Action | None:
        if choices := self.choices():
            place = self.place(choices)
            if key in ("up", "down"):
                place += 1 if key == "down" else -1
                self.selection = choices[place % len(choices)].identity
            elif key in ("left", "right") and (adjust := choices[place].adjust):
                adjust(1 if key == "right" else -1)
            elif key == "ok":
                return choices[place].action
        return super().pressed(key)

    def touched(self, target: Row | Cap) -> Action | None:
        for choice in self.choices():
            if isinstance(target, Row) and choice.identity == target.identity:
                self.selection = choice.identity
                return choice.action
        return None


class Pick(Menu):
    """A menu whose choices do not change."""

    def __init__(
        self, state: PanelState, heading: View, choices: Sequence[Choice], current: str = ""
    ):
        super().__init__(state)
        self._heading, self._choices, self.selection = heading, choices, current

    def heading(self) -> View:
        return self._heading

    def choices(self) -> Sequence[Choice]:
        return self._choices


class Confirm(Menu):
    """A yes-or-no question before what cannot be undone. It starts on No."""

    def __init__(
        self, state: PanelState, question: str, text: str, yes: str, action: Action
    ) -> None:
        super().__init__(state)
        self._question, self._text, self._yes, self._action = question, text, yes, action

    def heading(self) -> View:
        headline = Notice(self._question, "warning")
        return View("Are you sure?", headline=headline, lines=(Line(self._text),))

    def choices(self) -> Sequence[Choice]:
        return [Choice("No, go back", self.close), Choice(f"Yes, {self._yes}", self._action)]
