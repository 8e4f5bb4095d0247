"""Reads printed words back with Tesseract."""

import io
import os
import subprocess

from PIL import Image

from tests.support.tools import tool


def read_text(picture):
    """`picture` is an array of pixels, or an image."""
    file = io.BytesIO()
    (picture if isinstance(picture, Image.Image) else Image.fromarray(picture)).save(file, "PPM")
    command = [tool("tesseract"), "-", "-", "--psm", "6"]
    alone = os.environ | {"OMP_THREAD_LIMIT": "1"}
    done = subprocess.run(
        command, input=file.getvalue(), capture_output=True, check=True, env=alone
    )
    return done.stdout.decode()
