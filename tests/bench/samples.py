"""The documents that are measured, each made when it is first wanted. All pages are A4."""

import itertools
from functools import cached_property

import numpy as np
from PIL import Image

from tests.render.documents import image_object, pdf, saved
from tests.render.oracles import output_of

MANUAL = "/usr/share/pari/doc/users.pdf"
FIRST_PAGE = 201
CAPTION = "The quick brown fox jumps over the lazy dog, and does so again until the line is full."


def photograph(width, height, seed=0):
    """Noise with a photograph's spectrum, which compresses about as one does."""
    chance = np.random.default_rng(seed)
    frequency = np.hypot(np.fft.fftfreq(height)[:, None], np.fft.rfftfreq(width)) + 1 / width

    def field(slope):
        noise = np.fft.irfft2(np.fft.rfft2(chance.normal(size=(height, width))) / frequency**slope)
        return (noise - noise.mean()) / noise.std()

    light = 128 + 45 * field(1.15)
    return np.dstack([light + 25 * field(1.8) for _ in range(3)]).clip(0, 255).astype(np.uint8)


class Samples:
    def __init__(self, folder):
        self.folder = folder
        self._names = itertools.count()

    def new_folder(self):
        folder = self.folder / f"run-{next(self._names)}"
        folder.mkdir()
        return folder

    def book(self, pages=40):
        path = self.folder / f"book-{pages}.pdf"
        if not path.exists():
            output_of(
                "mutool", "merge", "-o", path, MANUAL, f"{FIRST_PAGE}-{FIRST_PAGE + pages - 1}"
            )
        return path

    def raster(self, pages=40, colors="gray"):
        """The book's first 40 pages at 600 dpi with smoothed text, over and over."""
        path = self.folder / f"book-{pages}-{colors}.pwg"
        if not path.exists():
            pattern = self.folder / f"page-%d-{colors}.pwg"
            if not pattern.with_name(pattern.name % 1).exists():
                output_of("mutool", "draw", "-r600", "-c", colors, "-o", pattern, self.book())
            with path.open("wb") as file:
                file.write(b"RaS2")
                for page in range(pages):
                    file.write(pattern.with_name(pattern.name % (page % 40 + 1)).read_bytes()[4:])
        return path

    @cached_property
    def _photos(self):
        picture = photograph(2160, 1440)
        return [image_object(np.roll(picture, 200 * n, axis=1), jpeg=True) for n in range(10)]

    def album(self, pages=20):
        """Each page has a 3-megapixel JPEG of its own across its upper half, and text below."""
        path = self.folder / f"album-{pages}.pdf"
        text = "".join(f"BT /F 11 Tf 50 {y} Td ({CAPTION}) Tj ET " for y in range(60, 440, 14))
        if not path.exists():
            document = pdf(
                *(f"q 495 0 0 330 50 460 cm /I{n} Do Q {text}" for n in range(pages)),
                resources=f"/XObject<<{''.join(f'/I{n} {n + 3} 0 R' for n in range(pages))}>>",
                objects=[self._photos[n % 10] for n in range(pages)],
            )
            path.write_bytes(document)
        return path

    def photo(self, width, height, format, **options):
        path = self.folder / f"photo-{width}-{'-'.join(options)}.{format.lower()}"
        image = Image.fromarray(photograph(2000, 1500)).resize((width, height), Image.BICUBIC)
        path.write_bytes(saved(image, format, **options))
        return path

    def text(self, pages=40):
        path = self.folder / f"text-{pages}.txt"
        path.write_text("\f".join([f"{CAPTION[:70]}\n" * 55] * pages))
        return path

    def scans(self, pages):
        """Each page is a 12-megapixel JPEG."""
        path = self.folder / f"scans-{pages}.pdf"
        image = Image.fromarray(photograph(1500, 2000)).resize((3000, 4000), Image.BICUBIC)
        image.save(path, save_all=True, append_images=[image] * (pages - 1), resolution=363)
        return path
