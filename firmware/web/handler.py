"""The site's request handler. It loads the site only when the first page is asked for."""

import logging
from typing import Self

import trio

from firmware.http.messages import Handler, Request, Response
from firmware.web.log_buffer import LogBuffer
from firmware.web.parts import SiteParts


class WebHandler:
    """The HTTP handler for the site. As a context manager, it collects the log for the log page."""

    def __init__(self, parts: SiteParts) -> None:
        self._parts = parts
        self._log_buffer = LogBuffer()
        self._site: Handler | None = None
        self._loading = trio.Lock()

    def __enter__(self) -> Self:
        logging.getLogger().addHandler(self._log_buffer)
        return self

    def __exit__(self, *_: object) -> None:
        logging.getLogger().removeHandler(self._log_buffer)

    async def __call__(self, request: Request) -> Response:
        if self._site is None:
            async with self._loading:
                self._site = self._site or await trio.to_thread.run_sync(self._load)
        return await self._site(request)

    def _load(self) -> Handler:
        """Imports and builds the site.

        On a small board this takes long enough to hold up a job, so it runs in a thread.
        """
        from firmware.web.rendering import compile_shared_templates
        from firmware.web.site import Site

        compile_shared_templates()
        return Site(self._parts, self._log_buffer)
