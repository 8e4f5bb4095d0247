"""Halftones, and the settings that change how a page looks."""

from itertools import combinations

import numpy as np
import pytest

from tests.render.documents import image_object, pdf, pwg, saved, scene
from tests.render.printing import exact, side

LEVELS = np.array([0, 1, 4, 16, 64, 100, 128, 160, 192, 240, 251, 254, 255], np.uint8)
STEPS = LEVELS.repeat(256)[:, None].repeat(256, axis=1)
TEXT = pdf("BT /F 9 Tf 4 9 Td (Hamburgefonstiv) Tj ET", size=(90, 28))


@pytest.fixture
def patches(draw):
    def patches(pixels="black_1", **fields):
        printed = draw(pwg(STEPS, "sgray_8"), side(1, **exact(STEPS), pixels=pixels, **fields))
        return printed.reshape(len(LEVELS), 256, -1)

    return patches


@pytest.mark.parametrize("quality", [4, 5])
def test_halftones_keep_every_tone(patches, quality):
    means = patches(quality=quality).mean(axis=(1, 2))
    assert abs(means - LEVELS).max() < 1.5
    assert (means[0], means[-1]) == (0, 255)


@pytest.mark.parametrize("quality", [4, 5])
def test_halftone_noise_is_blue_and_has_no_pattern(patches, quality):
    frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(128)] * 2))
    for patch in patches(quality=quality)[3:-3, 64:192, 64:192]:
        power = abs(np.fft.fft2(patch - patch.mean())) ** 2
        assert power[frequency < 0.08].mean() < power.mean() / 10
        assert power.max() < power.sum() / 100


def test_text_is_not_dotted_at_its_edges(draw):
    sheet = side(1, size=(3175, 988), dpi=600, pixels="sgray_8")
    smooth, crisp, dotted = draw(
        TEXT,
        sheet,
        sheet._replace(pixels="black_1"),
        sheet._replace(pixels="black_1", optimize="photo"),
    )
    strays = [((dots == 0) != (smooth < 128)).sum() for dots in (crisp, dotted)]
    assert strays[0] < strays[1] / 10


@pytest.mark.parametrize("pixels", ["black_1", "sgray_8", "srgb_8"])
def test_bi_level_thresholds(patches, pixels):
    assert ((LEVELS >= 128) * 255 == patches(pixels, bi_level=True, quality=5).T).all()


@pytest.mark.parametrize("pixels", ["black_1", "sgray_8"])
def test_tone_curves(patches, pixels):
    def means(**fields):
        return patches(pixels, **fields).mean(axis=(1, 2))

    assert abs(means(gamma=1.5) - 255 * (LEVELS / 255) ** (1 / 1.5)).max() < 1.5
    draft = means(quality=3)
    assert draft[0] == 0
    assert (draft[3:9] > LEVELS[3:9] + 10).all()
    assert means(optimize="text")[[3, 9]].tolist() == [0, 255]


@pytest.mark.parametrize("pixels", ["black_1", "srgb_8"])
@pytest.mark.parametrize(
    "document",
    [
        pytest.param(saved(scene(), "JPEG"), id="jpeg"),
        pytest.param(pwg(scene(413, 584), dpi=(50, 50)), id="raster"),
        pytest.param(
            pdf(
                "400 0 0 500 9 9 cm /I Do",
                resources="/XObject<</I 3 0 R>>",
                objects=[image_object(scene())],
            ),
            id="pdf",
        ),
    ],
)
def test_each_quality_looks_different(draw, document, pixels):
    printed = draw(document, *(side(1, pixels=pixels, quality=quality) for quality in (3, 4, 5)))
    assert all((one != other).any() for one, other in combinations(printed, 2))


def test_content_optimize_chooses_the_resampling(draw):
    kinds = ["auto", "photo", "graphic", "text"]
    chequer = saved(np.uint8([[60, 200], [200, 60], [60, 200]]), "PNG")
    printed = draw(chequer, *(side(1, optimize=kind) for kind in kinds))
    assert all((one != other).any() for one, other in combinations(printed, 2))
    assert set(np.unique(printed[2])) == {60, 200, 255}
