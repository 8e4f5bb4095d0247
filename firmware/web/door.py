"""The site's request handler. It costs nothing until the first page is asked for."""

import importlib
import logging
from typing import Self

import trio

from firmware.http.messages import Handler, Request, Response
from firmware.web.logbook import Logbook
from firmware.web.parts import Parts


class Web:
    """As a context manager, it collects the log for its page."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self._logbook = Logbook()
        self._site: Handler | None = None

    def __enter__(self) -> Self:
        logging.getLogger().addHandler(self._logbook)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger().removeHandler(self._logbook)

    async def __call__(self, request: Request) -> Response:
        if self._site is None:
            # On a small board the import takes long enough to hold up a job.
            await trio.to_thread.run_sync(importlib.import_module, "firmware.web.site")
            from firmware.web.site import Site

            self._site = self._site or Site(self._parts, self._logbook)
        return await self._site(request)
