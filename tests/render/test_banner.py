import pytest

from tests.render.printing import A4, ink_box, side


def banner(title, *lines, **fields):
    return side(banner=(("Job", title), *lines), pixels="sgray_8", **fields)


@pytest.mark.parametrize(
    "words", [("Ann", "Bob"), ("Жук", "Шум"), ("報告", "印刷"), ("שלום", "תודה")]
)
def test_letters_are_drawn_and_not_boxes(draw, words):
    first, second = draw([], *map(banner, words))
    assert (first != second).sum() > 200


@pytest.mark.parametrize("size", [A4, (5000, 2500)], ids=["sheet", "label"])
def test_anything_stays_within_the_margins(draw, size):
    lines = [("User", "W" * 5000), ("", "\0\n\x1b\u202e\ud800 two words " * 99), ("Empty", "")]
    printed = draw([], banner("long title " * 50, *lines, size=size))
    left, top, right, bottom = ink_box(printed)
    assert min(left, top, printed.shape[1] - right, printed.shape[0] - bottom) >= 16


def test_flips_apply(draw):
    plain, flipped = draw([], banner("Report"), banner("Report", flip_x=True, flip_y=True))
    assert (flipped == plain[::-1, ::-1]).all()


def test_right_to_left_text_starts_at_the_right(draw):
    """Names that end alike are alike at the left, whatever fonts they need."""
    first, second = draw([], banner("אב 報告報告"), banner("שלום 報告報告"))
    left, _, right, _ = ink_box(first)
    half = (left + right) // 2
    assert (first[:, :half] == second[:, :half]).all()
    assert (first != second).any()
