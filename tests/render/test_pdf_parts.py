"""PDFs that are joined, wrapped, padded or cut off."""

import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.render.formats import pdf_parts
from firmware.render.side import FORMAT_ERROR, PASSWORD_ERROR, PageHint
from tests.render.documents import image_object, pdf, scene, stream
from tests.render.oracles import ghostscript, output_of
from tests.render.printing import ink_box, refused, side
from tests.support.documents import STEP, numbered_pdf

PJL = (
    b'\x1b%-12345X@PJL JOB NAME="a"\r\n'
    + b"@PJL SET X=1\r\n" * 200
    + b"@PJL ENTER LANGUAGE=PDF\r\n"
)


@pytest.fixture
def qpdf(tmp_path):
    def qpdf(document, *options):
        (tmp_path / "plain.pdf").write_bytes(document)
        return output_of("qpdf", *options, tmp_path / "plain.pdf", "-")

    return qpdf


@pytest.fixture
def pages(draw, inspect):
    """The number on each page that a document prints."""

    def pages(document):
        sides = [side(number + 1, dpi=20) for number in range(inspect(document).pages)]
        drawn = draw(document, *sides, side(dpi=20))[:-1]
        return [round(each[120, 80, 0] / STEP) for each in drawn]

    return pages


LAYOUTS = {
    "plain": [],
    "object streams": ["--object-streams=generate"],
    "linearized": ["--linearize"],
    "linearized, with object streams": ["--linearize", "--object-streams=generate"],
    "encrypted": ["--encrypt", "", "owner", "256", "--"],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("between", [b"", b"\r\n\0\0\x04", PJL], ids=["nothing", "padding", "PJL"])
def test_joined_files_print_whole_and_in_order(pages, qpdf, layout, between):
    first, second = (qpdf(numbered_pdf(n, first=n), *LAYOUTS[layout]) for n in (2, 4))
    joined = between.join([first.rstrip(), second, first, first])
    assert pages(joined) == [2, 3, 4, 5, 6, 7, 2, 3, 2, 3]


def test_stray_text_after_a_header_hides_no_file(pages):
    second = numbered_pdf(1, first=5).replace(b"\n", b"\nCreator: some driver\n", 1)
    assert pages(numbered_pdf(1) + second) == [1, 5]


def test_each_joined_file_has_its_own_sizes_and_units(inspect, draw):
    square = pdf("0 0 72 72 re f", size=(72, 72), page="/UserUnit 2")
    joined = pdf("", size=(72, 144)) + square
    assert inspect(joined).hints == (PageHint(2540, 5080), PageHint(5080, 5080))
    left, top, right, bottom = ink_box(draw(joined, side(2)))
    assert (right - left, bottom - top) == (200, 200)


def with_attachment(attached, length=None):
    files = "/Names<</EmbeddedFiles<</Names[(a.pdf)<</F(a.pdf)/EF<</F 3 0 R>>>>]>>>>"
    objects = [stream(attached, "/Type/EmbeddedFile"), str(len(attached))]
    if length:
        objects[0] = objects[0].replace(b"/Length %d" % len(attached), length, 1)
    return pdf(f"{9 * STEP / 255} g 0 0 999 999 re f", catalog=files, objects=objects)


@pytest.mark.parametrize("length", [None, b"/Length 4 0 R"])
def test_an_attached_pdf_is_not_printed(pages, length):
    for attached in (numbered_pdf(3), numbered_pdf(1) * 2, with_attachment(numbered_pdf(2))):
        outer = with_attachment(attached, length)
        assert pages(outer) == [9]
        assert pages(outer + numbered_pdf(1) + outer) == [9, 1, 9]


def test_a_mention_of_the_header_starts_no_file(pages):
    titled = numbered_pdf(2).replace(b"/Type/Catalog", b"/Type/Catalog/T(%%EOF\n%PDF-1.4 is old)")
    assert pages(titled) == [1, 2]
    assert pages(b"%PDF-1.3\n%cupsJobTicket: media=a4\n" + numbered_pdf(2)) == [1, 2]


def revised(document):
    """With an incremental update that repaints its first page as page 8."""
    previous = int(document.rpartition(b"startxref")[2].split()[0])
    body = b"3 0 obj\n" + stream(f"{8 * STEP / 255} g 0 0 999 999 re f") + b"\nendobj\n"
    table = (
        f"xref\n3 1\n{len(document):010} 00000 n \ntrailer\n<</Size 9/Root 1 0 R/Prev {previous}>>"
    )
    return document + body + f"{table}\nstartxref\n{len(document) + len(body)}\n%%EOF\n".encode()


FLAWS = {
    "a driver's wrapper": lambda data: PJL + data + b"\x1b%-12345X@PJL EOJ\r\n\x1b%-12345X",
    "zeros after the end": lambda data: data + bytes(200_000),
    "HTML after the end": lambda data: data + b"<html><p>Download</p>\n" * 900,
    "no %%EOF": lambda data: data.rstrip().removesuffix(b"%%EOF"),
    "no %%EOF, and padding": lambda data: data.rstrip().removesuffix(b"%%EOF") + bytes(9000),
    "no startxref": lambda data: data.rpartition(b"startxref")[0],
    "half a startxref": lambda data: data.rstrip().removesuffix(b"%%EOF")[:-2],
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("flaw", FLAWS)
def test_what_viewers_open_is_printed(pages, qpdf, layout, flaw):
    assert pages(FLAWS[flaw](qpdf(numbered_pdf(3), *LAYOUTS[layout]))) == [1, 2, 3]


def test_a_file_with_every_object_needs_no_table(pages):
    assert pages(numbered_pdf(2).partition(b"xref")[0]) == [1, 2]


def test_the_last_revision_is_printed_or_none(pages, inspect):
    document = revised(numbered_pdf(2))
    assert pages(document) == pages(document.rpartition(b"startxref")[0]) == [8, 2]
    with refused(FORMAT_ERROR, "cut off"):
        inspect(document.rpartition(b"endstream")[0])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_cut_file_is_refused_unless_nothing_is_lost(inspect, draw, qpdf, layout):
    contents = [
        f"q 90 0 0 90 {n}0 9 cm /I{n} Do Q BT /F 30 Tf 9 99 Td (Page {n}) Tj ET" for n in (3, 4)
    ]
    pictures = [image_object(scene(16, 16 + n)) for n in (3, 4)]
    resources = "/XObject<</I3 3 0 R/I4 4 0 R>>"
    whole = qpdf(
        pdf(*contents, size=(144, 144), resources=resources, objects=pictures), *LAYOUTS[layout]
    )
    sides = [side(number, size=(5080, 5080)) for number in (1, 2)]
    expected, refusals = draw(whole, *sides), 0
    for length in range(len(whole) - 1, 100, -len(whole) // 12):
        try:
            count = inspect(whole[:length]).pages
        except Exception as error:
            assert error.reason == FORMAT_ERROR, error
            refusals += 1
        else:
            assert count == 2
            assert all(
                (a == b).all() for a, b in zip(draw(whole[:length], *sides), expected, strict=True)
            )
    assert refusals >= 5


@pytest.mark.parametrize("cut_at", [b"endstream", b"/MediaBox"])
def test_a_cut_file_among_joined_ones_is_refused(inspect, cut_at):
    cut = numbered_pdf(2).rpartition(cut_at)[0]
    for joined in (cut + numbered_pdf(1), numbered_pdf(1) + cut):
        with refused(FORMAT_ERROR):
            inspect(joined)


def test_a_file_cut_after_its_attachment_does_not_print_that(inspect):
    with refused(FORMAT_ERROR, "cut off"):
        inspect(with_attachment(numbered_pdf(1)).partition(b"%%EOF")[0] + b"%%EOF\n")


def test_a_hole_in_the_middle_is_refused(inspect):
    document = numbered_pdf(2)
    with refused(FORMAT_ERROR, "lost its content"):
        inspect(document[: document.index(b"5 0 obj")] + document[document.index(b"6 0 obj") :])


def test_the_refusal_names_the_file(inspect):
    locked = ghostscript(numbered_pdf(1), "pdfwrite", "-sOwnerPassword=a", "-sUserPassword=b")
    with refused(PASSWORD_ERROR, "in file 2 of 2, the PDF needs a password"):
        inspect(numbered_pdf(1) + locked)


@given(st.integers(-700, 100), st.integers(0, 5000))
def test_parts_are_found_wherever_blocks_end(shift, padding):
    first = pdf(" " * (pdf_parts.BLOCK - 300 + shift))
    parts = pdf_parts.find_parts(io.BytesIO(first + bytes(padding) + first))
    starts = (0, len(first) + padding)
    assert parts == [pdf_parts.Part(start, start + len(first) - 1) for start in starts]


UNITS = {
    "direct": ("/UserUnit 2.5", 250),
    "by reference": ("/UserUnit 4 0 R", 150),
    "not a number": ("/UserUnit(3)", 100),
    "escaped": ("/User#55nit 2", 200),
    "in a string": ("/Note(/UserUnit 3)", 100),
    "in another dictionary": ("/PieceInfo<</UserUnit 3>>", 100),
    "ten": ("/UserUnit 10", 827),
}


@pytest.mark.parametrize("layout", ["plain", "object streams", "encrypted", "repaired"])
@pytest.mark.parametrize("case", UNITS)
def test_user_unit_is_read_as_an_entry_of_the_page(draw, qpdf, layout, case):
    entry, pixels = UNITS[case]
    objects = [stream(bytes(9000)), "1.5"]
    document = pdf("0 0 72 72 re f", size=(72, 72), page=entry, objects=objects)
    if layout == "repaired":
        document = document.replace(b"startxref\n", b"startxref\n9")
    elif layout != "plain":
        document = qpdf(document, *LAYOUTS[layout])
    left, _, right, _ = ink_box(draw(document, side(1, margins=(0,) * 4, size=(21010, 29700))))
    assert right - left == pixels
