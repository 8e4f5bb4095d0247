"""Documents whose pages can be told apart on paper, and the means to read them back."""

import numpy as np

A4 = (595.276, 841.89)
LETTER = (612, 792)
STEP = 6  # grey levels between one page number and the next


def numbered_pdf(count=1, first=1, size=A4, color=False):
    """Page N is a field of grey level N * STEP, with a black square at its top left."""
    width, height = size
    objects = ["<</Type/Catalog/Pages 2 0 R>>", ""]
    for number in range(first, first + count):
        content = (
            f"{number * STEP / 255:.4f} g "
            f"{width / 5} {height / 5} {width * 0.6} {height * 0.6} re f "
            f"0 g 30 {height - 90} 60 60 re f "
        ) + ("1 0 0 rg 30 30 200 60 re f" if color else "")
        objects.append(f"<</Length {len(content)}>>\nstream\n{content}\nendstream")
        box = f"/MediaBox[0 0 {width} {height}]"
        objects.append(f"<</Type/Page/Parent 2 0 R{box}/Contents {len(objects)} 0 R>>")
    kids = " ".join(f"{4 + 2 * index} 0 R" for index in range(count))
    objects[1] = f"<</Type/Pages/Count {count}/Kids[{kids}]>>"
    body, offsets = "%PDF-1.4\n", ""
    for number, text in enumerate(objects, start=1):
        offsets += f"{len(body):010} 00000 n \n"
        body += f"{number} 0 obj\n{text}\nendobj\n"
    total = len(objects) + 1
    trailer = f"trailer\n<</Size {total}/Root 1 0 R>>\nstartxref\n{len(body)}\n%%EOF\n"
    return f"{body}xref\n0 {total}\n0000000000 65535 f \n{offsets}{trailer}".encode()


def grey(side):
    return np.asarray(side.image((200, round(200 * side.height / side.width))).convert("L"))


def page_number(side, x=0.5, y=0.5):
    """Which numbered page lies at that point of a printed side; None where it is white."""
    pixels = grey(side)
    row, column = int(y * pixels.shape[0]), int(x * pixels.shape[1])
    level = pixels[row - 8 : row + 8, column - 8 : column + 8].mean()
    return None if level > 250 else round(level / STEP)


def is_upright(side):
    pixels = grey(side)
    return pixels[15:25, 15:25].mean() < 40 and pixels[-25:-15, -25:-15].mean() > 240


def has_color(side):
    pixels = np.asarray(side.image((200, 280)).convert("RGB")).astype(int)
    return np.abs(pixels[..., 0] - pixels[..., 1]).max() > 100
