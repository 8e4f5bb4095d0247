"""Pages of given sizes, the marks that they leave, and the boards of label and receipt printers."""

import io
import re

import numpy as np
from PIL import Image

from firmware.boards.loader import load_board
from tests.render.documents import pdf, stream
from tests.support.documents import STEP

POINTS = 72 / 25.4  # in a millimetre
A3, A4, A5, LETTER, LABEL = (297, 420), (210, 297), (148, 210), (215.9, 279.4), (101.6, 152.4)

# Word for word what the first release's `platen probe` wrote.
PROBED_LABELS = """\
# printer  0a5f:0080  Maker ZTC GK420d: driven as zpl
# Resolution, duplex and sizes are guesses: check them in the manual.
format = 1

[printer]
kinds = ["labels"]
make = "Maker"
model = "ZTC GK420d"

[engine]
driver = "stream"
pixels = ["black_1"]
resolutions = [203]

[engine.options]
language = "zpl"
transport = "usb"
usb-id = "0a5f:0080"

[media]
sizes = ["na_index-4x6_4x6in", "oe_4x3-label_4x3in", "oe_4x2-label_4x2in"]
types = ["labels"]
margins = 0
custom = ["custom_min_20x10mm", "custom_max_108x990mm"]

[[trays]]
source = "main"
feeds-any = true

[console]
driver = "linux"
"""
PROBED_RECEIPTS = """\
# printer  0a5f:0080  Maker TM-T20: driven as escpos
# Resolution, duplex and sizes are guesses: check them in the manual.
format = 1

[printer]
kinds = ["receipt"]
make = "Maker"
model = "TM-T20"

[engine]
driver = "stream"
pixels = ["black_1"]
resolutions = [203]

[engine.options]
language = "escpos"
transport = "usb"
head-width = 576
usb-id = "0a5f:0080"

[media]
sizes = ["om_receipt_80x297mm"]
margins = [4, 0, 4, 0]
custom = ["custom_min_80x20mm", "custom_max_80x990mm"]

[[trays]]
source = "main"
feeds-any = true

[console]
driver = "linux"
"""


def board_file(folder, text, port=None):
    """The board with its printer on a loopback port, or else with the virtual engine."""
    if port:
        tcp = f'transport = "tcp"\nhost = "127.0.0.1"\nport = {port}\nconfirm = false'
        text = re.sub(r"usb-id = .*\n", "", text).replace('transport = "usb"', tcp)
    else:
        text = re.sub(r"(?s)\[engine.options].*?\n\n", "", text).replace('"stream"', '"virtual"')
    (path := folder / "board.toml").write_text(text.replace('"linux"', '"virtual"'))
    return path


def probed_board(folder, text, port=None):
    return load_board(str(board_file(folder, text, port)))


def mixed_pdf(*sizes, first=1):
    """Like `numbered_pdf`, with a size in millimetres for each page."""
    objects = []
    for number, size in enumerate(sizes, start=first):
        width, height = (each * POINTS for each in size)
        field = f"{width / 5} {height / 5} {width * 0.6} {height * 0.6} re f"
        objects.append(
            stream(f"{number * STEP / 255:.4f} g {field} 0 g 30 {height - 90} 60 60 re f")
        )
        box = f"/MediaBox[0 0 {width} {height}]"
        objects.append(f"<</Type/Page/Parent 2 0 R{box}/Contents {len(objects) + 2} 0 R>>")
    kids = " ".join(f"{4 + 2 * index} 0 R" for index in range(len(sizes)))
    tree = f"<</Type/Pages/Count {len(sizes)}/Kids[{kids}]>>"
    bodies = ["<</Type/Catalog/Pages 2 0 R>>", tree, *objects]
    data, table = b"%PDF-1.4\n", ""
    for number, body in enumerate(bodies, start=1):
        table += f"{len(data):010} 00000 n \n"
        data += b"%d 0 obj\n%s\nendobj\n" % (
            number,
            body.encode() if isinstance(body, str) else body,
        )
    total = len(bodies) + 1
    trailer = f"trailer\n<</Size {total}/Root 1 0 R>>\nstartxref\n{len(data)}\n%%EOF\n"
    return data + f"xref\n0 {total}\n0000000000 65535 f \n{table}{trailer}".encode()


def framed_pdf(width, length, inset=0):
    """In millimetres: a black frame, `inset` from the edges, that is thickest at the top."""

    def box(left, bottom, right, top):
        corner = (inset + left, inset + bottom)
        size = (width - 2 * inset - left - right, length - 2 * inset - bottom - top)
        return " ".join(f"{each * POINTS:.3f}" for each in (*corner, *size)) + " re"

    return pdf(f"{box(0, 0, 0, 0)} {box(2, 2, 2, 6)} f*", size=(width * POINTS, length * POINTS))


def framed(width, height, inset=0):
    """The same as pixels."""
    pixels = np.full((height, width), 255, np.uint8)
    inside = pixels[inset : height - inset, inset : width - inset]
    inside[:] = 0
    inside[18:-6, 6:-6] = 255
    return pixels


def png(pixels, dpi=None):
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "PNG", **({"dpi": (dpi, dpi)} if dpi else {}))
    return file.getvalue()


def ink(side):
    return np.asarray(side.image().convert("L")) < 128


def frame_of(marks, dpi=203):
    """Left, top, width and length of a frame, in whole millimetres. It must have all four bars."""
    columns, rows = np.flatnonzero(marks.any(axis=0)), np.flatnonzero(marks.any(axis=1))
    frame = marks[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    for bar in (frame[1], frame[-2], frame[:, 1], frame[:, -2]):
        assert bar[1:-1].all(), "the frame has lost a bar"
    return tuple(round(each * 25.4 / dpi) for each in (columns[0], rows[0], *frame.shape[::-1]))


def is_frame_upright(marks):
    column = marks[:, np.flatnonzero(marks.any(axis=0)).mean().astype(int)]
    top, bottom = np.diff(np.flatnonzero(np.diff(column, prepend=False, append=False)))[::2]
    return top > 2 * bottom


def millimetres(side):
    return tuple(round(each * 25.4 / side.dpi) for each in (side.width, side.height))


def read_booklet(sides):
    """Folds the sheets, and gives each page's number and the corner that has its black square."""
    assert all(side.duplex and side.tumble for side in sides)
    spreads = []
    for side in sides:
        pixels = np.asarray(side.image().convert("L"))
        # Turned over its short edge, a back is held as its front is.
        spreads.append(np.rot90(pixels[:: 1 - 2 * side.flip_y, :: 1 - 2 * side.flip_x], -1))
    halves = [np.array_split(spread, 2, axis=1) for spread in spreads]
    inwards = [half[1 - index % 2] for index, half in enumerate(halves)]
    outwards = [half[index % 2] for index, half in enumerate(halves)]
    return list(map(_read_page, [*inwards, *reversed(outwards)]))


def _read_page(pixels):
    if (pixels == 255).all():
        return None
    height, width = pixels.shape
    y, x = np.argwhere(pixels < STEP / 2).mean(axis=0)
    corner = f"{'top' if y < height / 2 else 'bottom'} {'left' if x < width / 2 else 'right'}"
    return round(pixels[height // 2, width // 2] / STEP), corner
