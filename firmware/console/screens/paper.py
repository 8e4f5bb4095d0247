"""Screens about paper: what is in the trays, and what to do when a job needs another."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from firmware.console.screens.base import Choice, Menu, Pick, Screen
from firmware.console.state import PanelState
from firmware.console.view import Line, View
from firmware.printer.jobs import rights
from firmware.printer.tickets import media
from firmware.printer.tickets.media import Media

_TYPES = {"stationery": "Plain", "stationery-letterhead": "Letterhead", "photographic": "Photo"}


def _words(keyword: str) -> str:
    return (
        _TYPES.get(keyword) or keyword.replace("by-pass", "bypass").replace("-", " ").capitalize()
    )


def tray_name(source: str) -> str:
    return _words(source) if "tray" in source or "roll" in source else f"{_words(source)} tray"


def paper_name(paper: Media) -> str:
    unusual = [
        each for each in (paper.color, paper.type) if each not in ("", "white", "stationery")
    ]
    return ", ".join([media.size_label(paper.name), *(_words(each).lower() for each in unusual)])


async def _tell(state: PanelState, source: str, members: dict[str, Any]) -> None:
    col = {**members, "media-source": source}
    await state.printer.settings.change({"media-col-ready": [col]}, state.user)


async def confirm_loaded(state: PanelState) -> Screen | None:
    """Records that the paper which the job waits for is loaded, asking which tray if need be."""
    rights.require_operator(state.user, "change the paper")
    if (wanted := state.printer.status.needs) is None:
        return None
    members = {
        "media-size": wanted.col()["media-size"],
        "media-type": wanted.type or state.printer.board.types[0],
        "media-color": wanted.color or state.printer.board.colors[0],
    }

    async def loaded(source: str) -> None:
        await _tell(state, source, members)
        state.finish(f"{tray_name(source)}: {paper_name(wanted)}")

    trays = [each for each in state.printer.settings.loaded() if wanted.source in ("", each.source)]
    if len(trays) == 1:
        await loaded(trays[0].source)
        return None
    choices = [
        Choice(tray_name(each.source), partial(loaded, each.source), f"had {paper_name(each)}")
        for each in trays
    ]
    question = Line(f"Which tray now holds {paper_name(wanted)}?")
    return Pick(state, View("Paper", lines=(question,)), choices)


def loaded_paper_choices(state: PanelState, job_id: int) -> list[Choice]:
    """The row that prints a job that waits for paper on what is loaded, if any would do."""
    printer = state.printer
    job, wanted = printer.queue.find(job_id), printer.status.paper_needs.get(job_id)
    if not (job and wanted and (papers := printer.jobs.loaded_papers(job, wanted))):
        return []

    async def use(paper: Media) -> None:
        await printer.jobs.print_on_loaded(job_id, wanted, paper.source, state.user)
        state.finish(f"Job {job_id} prints on {paper_name(paper)}.")

    distinct = {paper_name(each): each for each in reversed(papers)}
    names = dict.fromkeys(map(paper_name, papers))
    choices = [Choice(name, partial(use, distinct[name]), verb="Print") for name in names]
    question = View(
        "Paper", lines=(Line(f"Job {job_id} asks for {paper_name(wanted)}. Print it on:"),)
    )
    return [Choice("Print on the loaded paper", partial(Pick, state, question, choices))]


class Trays(Menu):
    """The list of trays, with the paper in each."""

    def heading(self) -> View:
        return View("Paper")

    def choices(self) -> Sequence[Choice]:
        levels, choices = self.printer.status.engine.trays, []
        for index, paper in enumerate(self.printer.settings.loaded()):
            empty = " (empty)" if index < len(levels) and levels[index] == 0 else ""
            change = partial(self._open, index)
            choices.append(Choice(tray_name(paper.source), change, paper_name(paper) + empty))
        return choices

    def _open(self, index: int) -> Screen:
        rights.require_operator(self.state.user, "change the paper")
        return TrayScreen(self.state, index)


class TrayScreen(Menu):
    """The menu that sets the size, type and colour of the paper in one tray."""

    def __init__(self, state: PanelState, index: int) -> None:
        super().__init__(state)
        self._index = index

    @property
    def _paper(self) -> Media:
        return self.printer.settings.loaded()[self._index]

    def heading(self) -> View:
        return View(tray_name(self._paper.source), lines=(Line("What is in it?", "soft"),))

    def choices(self) -> Sequence[Choice]:
        paper, board = self._paper, self.printer.board
        return [
            self._setting("Size", "media-size-name", paper.name, board.sizes, media.size_label),
            self._setting("Type", "media-type", paper.type, board.types, _words),
            self._setting("Colour", "media-color", paper.color, board.colors, _words),
        ]

    def _setting(
        self, label: str, member: str, now: str, values: Sequence[str], say: Callable[[str], str]
    ) -> Choice:
        async def choose(value: str) -> None:
            await _tell(self.state, self._paper.source, {member: value})
            pick.close()

        choices = [Choice(say(value), partial(choose, value), key=value) for value in values]
        pick = Pick(self.state, View(label), choices, now)
        return Choice(label, lambda: pick, say(now), "Change")
