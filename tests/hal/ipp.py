"""IPP requests through CUPS's ipptool, and pixels to compare with poppler's."""

import io
import re
import subprocess
import tempfile

import numpy as np
from PIL import Image

from tests.support.tools import tool

REQUEST = """{{
OPERATION {operation}
GROUP operation
ATTR charset attributes-charset utf-8
ATTR language attributes-natural-language en
ATTR uri printer-uri $uri
{lines}
}}"""


def ipp(uri, operation, *lines, document=None):
    """The response's attributes, as ipptool words them; empty if there was no response."""
    with tempfile.NamedTemporaryFile("w") as test, tempfile.NamedTemporaryFile() as file:
        if document:
            file.write(document)
            file.flush()
            lines = (*lines, f"FILE {file.name}")
        test.write(REQUEST.format(operation=operation, lines="\n".join(lines)))
        test.flush()
        command = [tool("ipptool"), "-tv", "-T", "120", uri, test.name]
        output = subprocess.run(command, capture_output=True, text=True).stdout
    response = output.partition("RECEIVED:")[2]
    return dict(re.findall(r"(?m)^ +([-\w]+)(?: \(.*?\))? = (.*)$", response))


def print_job(uri, document, *lines):
    response = ipp(uri, "Print-Job", *lines, document=document)
    assert "job-id" in response, response
    return int(response["job-id"])


def job_state(uri, job_id):
    return ipp(uri, "Get-Job-Attributes", f"ATTR integer job-id {job_id}").get("job-state")


def printer_attribute(uri, name):
    wanted = f"ATTR keyword requested-attributes {name}"
    return ipp(uri, "Get-Printer-Attributes", wanted).get(name, "")


def difference_from_poppler(dots, dpi, pdf, page=1):
    """The largest difference in darkness, from 0 to 1, over squares of a tenth of an inch."""
    command = [tool("pdftoppm"), "-gray", "-r", str(dpi), "-f", str(page), "-l", str(page), "-"]
    expected = Image.open(io.BytesIO(subprocess.check_output(command, input=pdf)))
    printed = Image.fromarray(~dots).convert("L")
    assert abs(expected.width - printed.width) <= 2 and abs(expected.height - printed.height) <= 2
    squares = (printed.width * 10 // dpi, printed.height * 10 // dpi)
    ours, theirs = (
        np.asarray(each.resize(squares, Image.BOX), int) for each in (printed, expected)
    )
    assert theirs.min() < 64, "the page is blank"
    return np.abs(ours - theirs).max() / 255
