"""Shows views on the console. Drawing is done in a thread, and Pillow is loaded at first use."""

from contextlib import suppress

import trio

from firmware.console.view import Target, View
from hal.console import Console
from hal.driver import DriverError

Box = tuple[int, int, int, int]  # left, top, right, bottom


class Display:
    """The console's screen: the view that it shows, and where that can be touched."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self.size = (console.width, console.height)
        self.shown: View | None = None
        self._targets: list[tuple[Box, Target]] = []
        self._png = b""
        self._drawing = trio.Lock()

    async def show(self, view: View) -> None:
        async with self._drawing:
            await self._show(view)

    async def png(self, view: View) -> bytes:
        """Shows the view, and returns what the driver then says is on the screen."""
        async with self._drawing:
            await self._show(view)
            self._png = self._png or await trio.to_thread.run_sync(self._draw_png, view)
            return self._png

    def target_at(self, x: int, y: int) -> Target | None:
        """What a touch lands on, in the frame that the person saw, which may not be the latest."""
        for (left, top, right, bottom), target in self._targets:
            if left <= x < right and top <= y < bottom:
                return target
        return None

    async def _show(self, view: View) -> None:
        if view != self.shown:
            frame, targets = await trio.to_thread.run_sync(self._draw, view)
            presented = await self._console.present(frame)
            self.shown, self._targets, self._png = view if presented else None, targets, b""

    def _draw(self, view: View) -> tuple[bytes, list[tuple[Box, Target]]]:
        from firmware.console.drawing.painter import paint

        canvas = paint(view, self.size)
        return canvas.image.tobytes(), canvas.targets

    def _draw_png(self, view: View) -> bytes:
        from firmware.console.drawing.canvas import as_png

        with suppress(DriverError):  # a driver need not be able to read back
            return as_png(self._console.read_back().frame, self.size)
        return as_png(self._draw(view)[0], self.size)
