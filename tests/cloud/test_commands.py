"""`platen hub` and `platen cloud`, as someone who follows the manual would use them."""

import subprocess
import sys

from tests.hub.support import running_hub
from tests.support.documents import numbered_pdf
from tests.support.service import eventually, platen, running
from tests.support.tools import tool

PRINT = """{ OPERATION Print-Job GROUP operation-attributes-tag
  ATTR charset attributes-charset utf-8 ATTR language attributes-natural-language en
  ATTR uri printer-uri $uri FILE $filename STATUS successful-ok }"""


def test_from_the_command_line_to_the_tray(tmp_path):
    def command(state, *words, **more):
        return platen(*words, "--state", tmp_path / state, **more)

    for name, role in (("proxy", "proxy"), ("jane", "user")):
        command("hub", "user", "add", name, "--role", role, "--password-stdin", input="sesame\n")
    with running_hub(tmp_path) as hub:
        # As Windows would save it.
        pem = "\ufeff" + command("hub", "certificate", "show").stdout.replace("\n", "\r\n")
        (tmp_path / "hub.pem").write_bytes(pem.encode())
        uri = f"ipps://localhost:{hub.port}/ipp/system"
        words = ("cloud", "add", uri, "--user", "proxy", "--trust", tmp_path / "hub.pem")
        refused = command("state", *words, stdin=subprocess.DEVNULL)
        assert (refused.returncode, refused.stderr) == (
            1,
            "platen: A name and a password go together.\n",
        )
        assert (
            "not running" in command("state", *words, "--password-stdin", input="sesame\r\n").stdout
        )

        with running(tmp_path) as printer:
            assert uri in eventually(
                lambda: "online" in (out := printer.command("cloud", "list")) and out
            )
            for name, password in (("proxy", "wrong"), ("jane", "sesame")):
                refused = command(
                    "state", *words, "--user", name, "--password-stdin", input=password
                )
                assert (refused.returncode, "refused" in refused.stderr) == (1, True), name
            assert command("state", "cloud", "retry", "1").returncode == 1
            assert command("state", *words, "--password-stdin", input="sesame").returncode == 0
            (tmp_path / "page.pdf").write_bytes(numbered_pdf())
            (tmp_path / "print.test").write_text(PRINT)
            queue = f"ipps://jane:sesame@localhost:{hub.port}/ipp/print"
            for test in ("get-printer-attributes.test", tmp_path / "print.test"):
                ipptool = [tool("ipptool"), "-t", "-f", tmp_path / "page.pdf", queue, test]
                subprocess.run(ipptool, check=True, timeout=60, env={"HOME": str(tmp_path)})
            eventually(lambda: printer.sheets(1))
        assert command("state", "cloud", "remove", uri).stdout == f"Removed localhost:{hub.port}.\n"
        assert "There is no cloud service 1" in command("state", "cloud", "remove", "1").stderr


def test_a_printer_with_no_service_loads_almost_nothing_of_the_proxy():
    script = "import sys, firmware.cli.main, firmware.service.device; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
    ours = {name for name in loaded.split() if name.startswith(("firmware.cloud.", "firmware.hub"))}
    assert ours == {"firmware.cloud.service", "firmware.cloud.services"}
