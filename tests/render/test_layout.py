from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.render.layout import GRIDS, ROTATIONS, Box, Extent, Turn, place
from firmware.render.side import Page, side_size
from tests.render.documents import grey, pdf, pwg, saved, scene
from tests.render.printing import A4, BORDERLESS, LETTER, MARGINS, side

A3, A5 = Extent(29700, 42000), Extent(14800, 21000)
PHOTO = Extent(200, 300, physical=False)


def applied(turn, picture):
    picture = picture[:: -1 if turn.flip_y else 1, :: -1 if turn.flip_x else 1]
    return picture.T if turn.transpose else picture


def test_turns_compose_as_pictures_do():
    picture = np.arange(6).reshape(2, 3)
    turns = [Turn(*flags) for flags in product([False, True], repeat=3)]
    for first, second in product(turns, turns):
        both = applied(second, applied(first, picture))
        assert applied(first.then(second), picture).tolist() == both.tolist()
    for quarters, turn in enumerate(ROTATIONS):
        assert applied(turn, picture).tolist() == np.rot90(picture, quarters).tolist()


@pytest.mark.parametrize(
    ("extent", "scaling", "margins", "expected"),
    [
        (A5, "auto", True, (310, 435, 1480, 2100)),
        (A5, "auto-fit", True, (310, 435, 1480, 2100)),
        (A5, "none", True, (310, 435, 1480, 2100)),
        (A5, "fit", True, (50, 66, 2000, 2838)),
        (A5, "fill", True, (0, -5, 2100, 2980)),
        (A3, "auto", True, (50, 71, 2000, 2828)),
        (A3, "none", True, (-435, -615, 2970, 4200)),
        (Extent(*LETTER), "auto", True, (50, 191, 2000, 2588)),
        (Extent(*LETTER), "auto", False, (0, 126, 2100, 2718)),
        (Extent(*A4), "fit", True, (50, 70, 2000, 2829)),
        (Extent(*A4), "fit", False, (0, 0, 2100, 2970)),
        (Extent(*A4, imposed=True), "fit", True, (0, 0, 2100, 2970)),
        (Extent(21090, 29610), "auto", False, (0, 11, 2100, 2948)),
        (Extent(*LETTER), "auto-fit", False, (0, 126, 2100, 2718)),
        (Extent(21090, 29610), "auto", True, (0, 0, 2109, 2961)),
        (Extent(21090, 29610), "fill", True, (0, 0, 2109, 2961)),
        (Extent(5000, 3000, False, stated=True), "auto-fit", True, (800, 1335, 500, 300)),
        (Extent(5000, 3000, False, stated=True), "auto", False, (800, 1335, 500, 300)),
        (Extent(*A4, False, stated=True), "auto", True, (50, 70, 2000, 2829)),
        (PHOTO, "auto", True, (93, 50, 1913, 2870)),
        (PHOTO, "auto", False, (0, -90, 2100, 3150)),
        (PHOTO, "auto-fit", False, (60, 0, 1980, 2970)),
    ],
)
def test_print_scaling(extent, scaling, margins, expected):
    sheet = side(Page(0, 1, scaling=scaling), dpi=254, margins=(500 * margins,) * 4)
    assert place(sheet, [extent])[0].whole == expected


@pytest.mark.parametrize(
    ("extent", "orientation", "quarters"),
    [
        (Extent(*A4), None, 0),
        (Extent(*A4[::-1]), None, 1),
        (Extent(*A4[::-1]), 7, 1),
        (Extent(*A4[::-1]), 3, 0),
        (Extent(15000, 10000), None, 0),
        (Extent(300, 200, physical=False), None, 1),
        (Extent(*A4), 4, 1),
        (Extent(*A4), 5, 3),
        (Extent(*A4), 6, 2),
        (Extent(*A4, imposed=True), 4, 0),
        (Extent(*A4, imposed=True), 6, 2),
    ],
)
def test_orientation(extent, orientation, quarters):
    assert place(side(Page(0, 1, orientation)), [extent])[0].turn == ROTATIONS[quarters]


@pytest.mark.parametrize(
    ("count", "landscape", "quarters", "columns"),
    [
        (2, False, 1, 2), (4, False, 0, 2), (6, False, 1, 3), (9, False, 0, 3), (16, False, 0, 4),
        (2, True, 0, 1), (4, True, 1, 2), (6, True, 0, 2),
    ],
)  # fmt: skip
def test_number_up_reads_across_then_down(draw, count, landscape, quarters, columns):
    shades = [f"{n / 17} g 0 0 900 900 re f" for n in range(count)]
    document = pdf(*shades, size=(842, 595) if landscape else (595, 842))
    sheet = side(*range(1, count + 1), number_up=count, pixels="sgray_8")
    read = np.rot90(draw(document, sheet), -quarters)
    height, width = read.shape[0] // (count // columns), read.shape[1] // columns
    centres = read[height // 2 :: height, width // 2 :: width]
    assert centres.ravel().tolist() == [15 * n for n in range(count)]


def test_formats_share_a_side(draw):
    flat = np.full((40, 30, 3), (9, 99, 199), np.uint8)
    documents = [pwg(flat), saved(grey(scene()) * 0 + 50, "PNG"), pdf("1 0 0 rg 0 0 900 900 re f")]
    printed = draw(documents, side(Page(0, 1), Page(1, 1), Page(2, 1), number_up=4))
    centres = printed[290::580, 200::420].reshape(4, 3).tolist()
    assert centres == [[9, 99, 199], [50, 50, 50], [255, 0, 0], [255, 255, 255]]


lengths = st.floats(1, 1e7)
pages = st.builds(
    Page,
    st.just(0),
    st.just(1),
    st.sampled_from([None, 3, 4, 5, 6]),
    st.sampled_from(["auto", "auto-fit", "fit", "fill", "none"]),
)


@given(
    st.lists(st.tuples(pages, st.builds(Extent, lengths, lengths, st.booleans())), min_size=1),
    st.sampled_from(list(GRIDS)),
    st.tuples(st.integers(500, 99999), st.integers(500, 99999)),
    st.sampled_from([MARGINS, BORDERLESS, (0, 900, 300, 100)]),
    st.tuples(st.booleans(), st.booleans()),
)
def test_pages_stay_on_the_side_and_apart(pairs, count, size, margins, flips):
    chosen, extents = zip(*pairs[:count], strict=True)
    sheet = side(
        *chosen, size=size, margins=margins, number_up=count, flip_x=flips[0], flip_y=flips[1]
    )
    placements = place(sheet, extents)
    for _, whole, visible in placements:
        assert visible.clip(Box(0, 0, *side_size(sheet)[:2])) == visible.clip(whole) == visible
    for first, second in combinations(placements, 2):
        assert 0 in first.visible.clip(second.visible)[2:]
