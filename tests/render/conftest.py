import itertools

import pytest
import trio

from firmware.render.pool import Renderer
from firmware.render.side import Source
from firmware.render.workers.fork_client import ForkClient
from tests.render.printing import pixels, print_sides


@pytest.fixture(scope="session")
def renderer():
    server = ForkClient()
    yield Renderer(server, workers=2)
    server.close()


@pytest.fixture
def source(tmp_path):
    """Makes a Source of bytes or a path."""
    names = itertools.count()

    def source(document, **fields):
        if isinstance(document, bytes):
            path = tmp_path / f"document-{next(names)}"
            path.write_bytes(document)
            document = path
        return document if isinstance(document, Source) else Source(str(document), **fields)

    return source


@pytest.fixture
def draw(renderer, source, tmp_path):
    """The pixels of one side, or a list of those of several."""

    def draw(documents, *sides):
        sources = [source(each) for each in (documents if type(documents) is list else [documents])]
        pages = trio.run(print_sides, renderer, sources, sides, tmp_path / "drawn.pwg")
        return pixels(pages[0]) if len(sides) == 1 else [pixels(page) for page in pages]

    return draw


@pytest.fixture
def inspect(renderer, source):
    async def inspect(document):
        async with renderer.job([source(document)]) as job:
            return await job.inspect(0)

    return lambda document: trio.run(inspect, document)
