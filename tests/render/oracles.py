"""The same documents as other programs draw them."""

import io
import subprocess

import numpy as np
from PIL import Image

from tests.support.tools import tool


def output_of(program, *arguments, data=None):
    command = [tool(program), *map(str, arguments)]
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


def decoded(data, mode="RGB"):
    return np.asarray(Image.open(io.BytesIO(data)).convert(mode))


def poppler(document, *options, dpi=100, page=1):
    options = ("-r", dpi, "-f", page, "-l", page, "-cropbox", *options)
    return decoded(output_of("pdftoppm", *options, "-", data=document))


def magick(document, *operations):
    return decoded(output_of("convert", "-", *operations, "-depth", 8, "ppm:-", data=document))


def ghostscript(document, device, *options, dpi=100):
    options = ("-q", "-sstdout=%stderr", f"-sDEVICE={device}", f"-r{dpi}", *options)
    return output_of("gs", *options, "-o", "-", "-", data=document)
