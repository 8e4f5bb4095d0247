"""Pagination of long lists, which are read without holding up the printer."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Generic, Self, TypeVar

import trio

T = TypeVar("T")

PAGE_SIZE = 50
_BETWEEN_BREAKS = 64


class Paced(Generic[T]):
    """An async iterator over a slow iterable, which lets other tasks run now and then."""

    def __init__(self, items: Iterable[T]) -> None:
        self._items = enumerate(items, start=1)

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> T:
        for count, item in self._items:
            if count % _BETWEEN_BREAKS == 0:
                await trio.lowlevel.checkpoint()
            return item
        raise StopAsyncIteration


@dataclass(frozen=True)
class ListPage(Generic[T]):
    """One page of a list: its rows, its number, and whether more follow."""

    rows: list[T]
    number: int
    more: bool


async def page_of(items: Iterable[T], asked: str | None, size: int = PAGE_SIZE) -> ListPage[T]:
    """The page with the number `asked`. Past the end of a list that has shrunk, it is the last."""
    wanted = int(asked) if asked and asked.isdecimal() and len(asked) < 9 else 1
    rows: list[T] = []
    number = 1
    async for item in Paced(items):
        if len(rows) == size:
            if number >= wanted:
                return ListPage(rows, number, more=True)
            rows, number = [], number + 1
        rows.append(item)
    return ListPage(rows, number, more=False)
