"""Wake-up flags shared by a proxy connection's tasks."""

import trio


class Wakeups:
    """Flags by which the listener tells the other tasks what to ask the service.

    Events are only ever a reason to ask: what they say of a job is never acted on.
    """

    def __init__(self) -> None:
        self.count = 0
        self._told = trio.Event()
        self.look_for_jobs = True
        self.changed_jobs: set[int] = set()
        # Jobs that were tried and not taken. They are left alone until an event or a poll.
        self.passed_over: set[int] = set()

    def wake(self) -> None:
        self.count += 1
        self._told.set()
        self._told = trio.Event()

    async def wait(self, since_count: int) -> None:
        await trio.lowlevel.checkpoint()
        if self.count == since_count:
            await self._told.wait()
