"""Converts a picture's colours and transparency to plain grey or sRGB on white paper."""

import io
from collections.abc import Callable
from itertools import chain, product

from PIL import Image, ImageChops

INTENTS = {"perceptual": 0, "relative": 1, "relative-bpc": 1, "saturation": 2, "absolute": 3}

Conversion = Callable[[Image.Image], Image.Image]


def flatten(image: Image.Image) -> Image.Image:
    """Returns the image as L, RGB or CMYK, with white behind what is transparent."""
    if image.mode == "I;16":
        key = image.info.get("transparency")
        image = Image.frombytes("L", image.size, image.tobytes(), "raw", "L;16")
        if key is not None:
            image.info["transparency"] = key >> 8
    mode = "CMYK" if image.mode == "CMYK" else "L" if image.mode in ("1", "L", "LA") else "RGB"
    if not image.has_transparency_data:
        return image if image.mode == mode else image.convert(mode)
    image = image.convert(mode + "A")
    paper = Image.new(mode, image.size, "white")
    paper.paste(image, mask=image)
    return paper


def to_srgb(mode: str, profile: bytes | None, intent: str) -> Conversion | None:
    """Returns a conversion to sRGB, or None where the pixels can be used as they are.

    A broken profile is ignored, as viewers do.
    """
    if profile:
        from PIL import ImageCms

        try:
            source = ImageCms.ImageCmsProfile(io.BytesIO(profile))
            compensate = intent not in ("relative", "absolute")
            convert: Conversion = ImageCms.ImageCmsTransform(
                source,
                ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")),
                mode,
                "RGB",
                ImageCms.Intent(INTENTS.get(intent, 0)),
                flags=ImageCms.Flags.BLACKPOINTCOMPENSATION if compensate else ImageCms.Flags.NONE,
            ).point
            return None if mode == "RGB" and _changes_nothing(convert) else convert
        except (OSError, ValueError):
            pass
    return (lambda image: image.convert("RGB")) if mode == "CMYK" else None


def _changes_nothing(convert: Conversion) -> bool:
    """Whether a conversion leaves colours as they are, but for rounding.

    Most profiles are sRGB, but a profile's name does not say so for sure.
    """
    levels = bytes(chain.from_iterable(product(range(0, 256, 15), repeat=3)))
    colors = Image.frombytes("RGB", (len(levels) // 3, 1), levels)
    return max(ImageChops.difference(convert(colors), colors).tobytes()) <= 1
