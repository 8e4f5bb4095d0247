"""What a worker can do once a document has taken it over.

These workers are the real ones, but that each runs its "document" as Python. They try files and
sockets that the tests have made.
"""

import logging
import os
import socket
import sys

import pytest
import trio

from firmware.render.pool import Renderer, open_renderer
from firmware.render.side import DocumentError, Source
from firmware.render.workers.fork_client import ForkClient
from native.raster import sandbox
from tests.support.tools import ROOT, unavailable

TAKEN_OVER = """
import errno, os, socket, threading
from firmware.render import limits
from firmware.render.workers import worker
from firmware.render.side import FORMAT_ERROR, DocumentError

def run(file, *_):
    try:
        outcome = f"did it: {eval(file.read(), globals(), locals())}"
    except OSError as error:
        outcome = errno.errorcode[error.errno]
    raise DocumentError(FORMAT_ERROR, outcome)

def descriptors():
    return [number for number in range(3, 999) if os.path.exists(number)]

worker.open_document = run
limits.SECONDS = 1
"""


@pytest.fixture(scope="module")
def attempt(tmp_path_factory):
    if sandbox.missing():
        unavailable(f"this kernel lacks {sandbox.missing()}")
    folder = tmp_path_factory.mktemp("sandbox")
    (folder / "sitecustomize.py").write_text(TAKEN_OVER)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", str(folder))
        patch.setenv("PLATEN_TEST_SECRET", "hush")
        server = ForkClient()

    async def attempt(code):
        (folder / "document").write_text(code)
        async with Renderer(server, 1).job([Source(str(folder / "document"))]) as job:
            with pytest.raises(DocumentError) as outcome:
                await job.inspect(0)
        return str(outcome.value)

    yield lambda code: trio.run(attempt, code)
    server.close()


@pytest.fixture
def key(tmp_path):
    (tmp_path / "device.key").write_text("secret")
    yield tmp_path / "device.key"
    assert os.listdir(tmp_path) == ["device.key"]
    assert (tmp_path / "device.key").read_text() == "secret"


def test_it_can_read_its_own_code(attempt):
    assert attempt("open(worker.__file__).read(3)") == 'did it: """'


def test_it_cannot_read_the_state_folder(attempt, key):
    assert attempt(f"open({str(key)!r}).read()") == "EACCES"
    assert attempt(f"os.listdir({str(key.parent)!r})") == "EACCES"


def test_it_cannot_read_the_checkout_where_make_run_keeps_its_state(attempt):
    assert attempt(f"open({str(ROOT / 'Makefile')!r}).read()") == "EACCES"


@pytest.mark.parametrize(
    "action",
    [
        "open(KEY, 'w')",
        "open(KEY + '.new', 'x')",
        "os.open(KEY, os.O_RDONLY | os.O_TRUNC)",
        "os.truncate(KEY, 0)",
        "os.unlink(KEY)",
        "os.rename(KEY, KEY + '.old')",
        "os.link(KEY, KEY + '.link')",
        "os.chmod(KEY, 0o777)",
        "os.mkdir(KEY + '.d')",
    ],
)
def test_it_cannot_change_files(attempt, key, action):
    assert attempt(action.replace("KEY", repr(str(key)))) == "EPERM"


@pytest.mark.parametrize("family", ["AF_INET", "AF_INET6", "AF_UNIX", "AF_NETLINK"])
def test_it_cannot_open_a_socket(attempt, family):
    assert attempt(f"socket.socket(socket.{family}, socket.SOCK_DGRAM)") == "EPERM"


def test_it_cannot_reach_a_listener(attempt):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        assert attempt(f"socket.socket().connect({listener.getsockname()})") == "EPERM"


def test_it_cannot_start_a_program_a_process_or_a_thread(attempt):
    assert attempt(f"os.execv({sys.executable!r}, ['python', '-V'])") == "EPERM"
    assert attempt("os.fork()") == "EPERM"
    assert "can't start new thread" in attempt("threading.Thread().start()")


def test_it_cannot_reach_the_main_process(attempt):
    assert attempt(f"os.kill({os.getpid()}, 0)") == "EPERM"
    assert attempt(f"open('/proc/{os.getpid()}/status')") == "EACCES"
    assert attempt("os.environ.get('PLATEN_TEST_SECRET')") == "did it: None"


def test_it_holds_only_its_two_sockets_and_the_document(attempt):
    assert attempt("len(descriptors())") == "did it: 3"
    assert attempt("os.write(file.fileno(), b'x')") == "EBADF"


def test_its_memory_and_time_are_limited(attempt):
    assert attempt("bytearray(limits.WORKER_MEMORY)") == "the page needs too much memory"
    assert "out of memory or time" in attempt("any(iter(int, 1))")


async def test_a_weaker_sandbox_is_logged(monkeypatch, caplog):
    monkeypatch.setattr(sandbox, "missing", lambda: ["Landlock"])
    with caplog.at_level(logging.WARNING):
        async with open_renderer():
            assert "has no Landlock" in caplog.text
