"""What the raster output needs of an engine: hal.engine.Engine, or something built like it."""

from contextlib import AbstractAsyncContextManager
from typing import Protocol

from hal.engine import EngineSide, EngineStatus
from native.raster.delivery import Sink


class PrintEngine(Protocol):
    """A print engine. hal/include/platen/engine.h has the rules, and hal.engine the exceptions."""

    @property
    def sink(self) -> Sink:
        """Where the lines of the side that has been started go."""

    def job(self, job_id: int, name: str, user: str) -> AbstractAsyncContextManager[None]:
        """Starts a job, and ends it after the block. If `finish` has not returned, cancels it."""

    async def start_side(self, side: EngineSide) -> None: ...

    def check(self, result: int) -> None:
        """Raises what the sink's result stands for."""

    async def end_side(self) -> None: ...

    async def finish(self) -> None:
        """Waits until every sheet of the job has come out."""

    def sheets_out(self) -> int:
        """Returns how many sheets of the current or the last job have come out."""

    def interrupt(self) -> None:
        """Makes a write to the sink return, if one is blocked. The job is ended next."""

    def status(self) -> EngineStatus: ...

    def control(self, command: str) -> None:
        """Obeys a command of the engine's own, or raises DriverError."""
