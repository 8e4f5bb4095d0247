import numpy as np
import pytest

from firmware.render.side import FORMAT_ERROR, PASSWORD_ERROR, PERMISSION_ERROR, Page
from tests.render.documents import grey, image_object, pdf, saved, scene, stream
from tests.render.oracles import ghostscript, poppler
from tests.render.printing import difference, exact, ink_box, refused, side

ARTWORK = "1 0 0 rg 20 20 100 50 re f 0 0 1 rg 30 200 m 90 210 l 60 290 20 240 30 200 c f "
SMALL = (216, 288)
SQUARE = stream("0 1 0 rg 0 0 50 50 re f", "/Subtype/Form/BBox[0 0 50 50]")
PICTURES = {
    "resources": "/XObject<</Flate 3 0 R/Jpeg 4 0 R/Grey 5 0 R/Masked 6 0 R/Inverted 7 0 R"
    "/Form 8 0 R>>/ExtGState<</Half<</ca 0.5>>/Multiply<</BM/Multiply>>"
    "/Soft<</SMask<</S/Luminosity/G 9 0 R>>>>>>",
    "objects": [
        image_object(scene()),
        image_object(scene(), jpeg=True),
        image_object(grey(scene()), jpeg=True),
        image_object(scene(), "/SMask 5 0 R"),
        image_object(scene(), "/Decode[1 0 1 0 1 0]", jpeg=True),
        stream("/Jpeg Do", "/Subtype/Form/BBox[0 0 1 1]"),
        stream(
            "0.5 g 0 0 99 999 re f",
            "/Subtype/Form/BBox[0 0 999 999]/Group<</S/Transparency/CS/DeviceGray>>",
        ),
    ],
}


def picture(name, matrix="150 0 0 200 30 40", before=""):
    return f"q {before} {matrix} cm /{name} Do Q "


def annotation(flags, subtype="Stamp", more="/AP<</N 3 0 R>>"):
    return f"/Annots[<</Subtype/{subtype}/F {flags}/Rect[100 100 150 150]{more}>>]"


VIEWS = {
    "plain": {},
    "rotate 90": {"page": "/Rotate 90"},
    "rotate 180": {"page": "/Rotate 180"},
    "rotate 270 cropped": {"page": "/Rotate 270/CropBox[18 36 198 252]"},
    "cropped": {"page": "/CropBox[18 36 198 252]"},
    "annotation": {"page": annotation(4), "objects": [SQUARE]},
    "form field": {
        "page": annotation(4, "Widget", "/FT/Tx/T(name)/AP<</N 3 0 R>>"),
        "objects": [SQUARE],
    },
    "transparency": {"content": "/Half gs 60 0 99 288 re f", **PICTURES},
    "image": {"content": picture("Flate"), **PICTURES},
    "jpeg": {"content": picture("Jpeg"), **PICTURES},
    "grey jpeg": {"content": picture("Grey"), **PICTURES},
    "inverted jpeg": {"content": picture("Inverted"), **PICTURES},
    "masked image": {"content": picture("Masked"), **PICTURES},
    "image in a form": {"content": picture("Form"), **PICTURES},
    "faint image": {"content": picture("Jpeg", before="/Half gs"), **PICTURES},
    "multiplied image": {"content": picture("Jpeg", before="/Multiply gs"), **PICTURES},
    "soft-masked image": {"content": picture("Jpeg", before="/Soft gs"), **PICTURES},
    "clipped image": {"content": picture("Jpeg", before="50 50 90 120 re W n"), **PICTURES},
    "image in a triangle": {
        "content": picture("Jpeg", before="0 0 m 200 0 l 99 250 l W n"),
        **PICTURES,
    },
    "turned image": {"content": picture("Jpeg", "0 150 -170 0 200 40"), **PICTURES},
    "mirrored image": {"content": picture("Flate", "-150 0 0 -200 190 250"), **PICTURES},
    "tilted image": {"content": picture("Jpeg", "120 30 -30 160 60 40"), **PICTURES},
    "image off the page": {"content": picture("Jpeg", "300 0 0 300 -99 70"), **PICTURES},
    "image on a turned page": {"content": picture("Jpeg"), "page": "/Rotate 90", **PICTURES},
    "images and text in turns": {
        "content": picture("Flate")
        + ARTWORK
        + picture("Jpeg", "90 0 0 90 60 30")
        + "/Half gs 0 60 216 20 re f",
        **PICTURES,
    },
    "hidden image": {
        "content": "/OC /Hidden BDC " + picture("Jpeg") + "EMC",
        "resources": PICTURES["resources"] + "/Properties<</Hidden 10 0 R>>",
        "objects": [*PICTURES["objects"], "<</Type/OCG/Name(Hidden)>>"],
        "catalog": "/OCProperties<</OCGs[10 0 R]/D<</OFF[10 0 R]>>>>",
    },
}


@pytest.mark.parametrize("view", VIEWS)
def test_prints_as_poppler_shows_it(draw, view):
    """Within 14 of 255 in all but a hundredth of the 2.5 mm squares."""
    options = dict(VIEWS[view])
    document = pdf(ARTWORK + options.pop("content", ""), size=SMALL, **options)
    expected = poppler(document, dpi=200)
    sheet = side(1, **exact(expected, 200))
    colour, monochrome = draw(document, sheet, sheet._replace(pixels="sgray_8"))
    assert np.percentile(difference(colour, expected, cell=20), 99) <= 14
    assert np.percentile(difference(monochrome, grey(expected), cell=20), 99) <= 14


@pytest.mark.parametrize("flags", [0, 6], ids=["not for printing", "hidden"])
def test_annotations_for_the_screen_are_left_out(draw, flags):
    assert (draw(pdf("", page=annotation(flags), objects=[SQUARE]), side(1)) == 255).all()


@pytest.mark.parametrize("asks", ["/NeedAppearances true", ""])
def test_a_filled_field_with_no_appearance_shows_its_value(draw, asks):
    field = (
        "<</Subtype/Widget/F 4/Rect[72 720 360 770]/FT/Tx/T(name)/V(Filled in)/DA(/F 30 Tf 0 g)>>"
    )
    font = "/DR<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>"
    form = f"/AcroForm<</Fields[3 0 R]{font}{asks}>>"
    document = pdf("", page="/Annots[3 0 R]", catalog=form, objects=[field])
    left, top, right, bottom = ink_box(draw(document, side(1)))
    assert 100 <= left < right - 100 < 400
    assert 100 < top < bottom < 170


def test_user_unit_scales_the_page(draw):
    document = pdf("0 0 72 72 re f", size=(72, 72), page="/UserUnit 2.5")
    left, top, right, bottom = ink_box(draw(document, side(1)))
    assert (right - left, bottom - top) == (250, 250)


def test_system_fonts_stand_in_for_those_not_embedded(draw):
    """PDFium has no Chinese font of its own."""
    font = (
        "/Font<</F<</Type/Font/Subtype/Type0/BaseFont/SimSun/Encoding/UniGB-UCS2-H"
        "/DescendantFonts[<</Type/Font/Subtype/CIDFontType2/BaseFont/SimSun/FontDescriptor"
        "<</Flags 6>>/CIDSystemInfo<</Registry(Adobe)/Ordering(GB1)/Supplement 2>>>>]>>>>"
    )
    one_stroke = pdf("BT /F 72 Tf 9 99 Td <4e00> Tj ET", resources=font)
    left, top, right, bottom = ink_box(draw(one_stroke, side(1)))
    assert right - left > 80 > 20 > bottom - top


@pytest.mark.parametrize("content", ["", picture("Jpeg")], ids=["drawing", "image"])
def test_turns_and_flips_agree_with_numpy(draw, content):
    document = pdf(ARTWORK + content, size=SMALL, **PICTURES)
    upright = side(1, size=(7620, 10160))
    turned = [
        side(Page(0, 1, orientation), size=(10160, 7620), flip_x=flip_x)
        for orientation, flip_x in ((4, False), (5, False), (4, True))
    ]
    plain, *others = draw(document, upright, upright._replace(flip_y=True), *turned)
    expected = [plain[::-1], np.rot90(plain), np.rot90(plain, 3), np.rot90(plain)[:, ::-1]]
    for printed, wanted in zip(others, expected, strict=True):
        assert printed.shape == wanted.shape
        assert difference(printed, wanted, cell=10).mean() < 1


def test_bands_leave_no_seams_and_lose_nothing(draw):
    lines = "".join(f"9 {y} m 40 {y + 19} l S " for y in range(9, 830, 37))
    content = lines + "q 9 w 1 j 99 -9 m 99 850 l S Q " + picture("Flat", "99 0 0 850 200 -4")
    flat = image_object(np.full((70, 9, 3), (10, 99, 200), np.uint8))
    document = pdf(content, resources="/XObject<</Flat 3 0 R>>", objects=[flat])
    printed = draw(document, side(1, dpi=400))
    assert (printed[:, 500:] == printed[0, 500:]).all()
    assert difference(printed[:, :500], poppler(document, "-W", 500, dpi=400), cell=40).max() < 16


def test_a_page_too_large_to_copy_takes_no_shortcut_for_granted(draw):
    tile = "/PatternType 1/PaintType 1/TilingType 1/BBox[0 0 9 9]/XStep 9/YStep 9/Resources<<>>"
    objects = [stream("1 0 0 rg 0 0 9 9 re f", tile), stream(b" " * (25 << 20), "/Subtype/Form")]
    resources = "/ColorSpace<</C[/Pattern/DeviceRGB]>>/Pattern<</P 3 0 R>>/XObject<</X 4 0 R>>"
    document = pdf("/C cs /P scn 0 0 999 999 re f /X Do", resources=resources, objects=objects)
    assert tuple(draw(document, side(1))[500, 400]) == (255, 0, 0)


def locked(*options):
    return ghostscript(pdf(ARTWORK), "pdfwrite", "-sOwnerPassword=boss", *options)


def test_passwords(draw, inspect, source):
    document = locked("-sUserPassword=open")
    assert draw(source(document, password=b"open"), side(1)).min() == 0
    with refused(PASSWORD_ERROR, "needs a password"):
        inspect(document)
    with refused(PASSWORD_ERROR, "wrong"):
        inspect(source(document, password=b"shut"))


def test_a_pdf_that_forbids_printing_needs_its_owner(inspect, source):
    document = locked("-dPermissions=-64")
    with refused(PERMISSION_ERROR):
        inspect(document)
    assert inspect(source(document, password=b"boss")).pages == 1


def test_a_needless_password_does_no_harm(inspect, source):
    assert inspect(source(locked(), password=b"for another document")).pages == 1


def test_flaws_that_viewers_pass_over(inspect):
    assert inspect(b"\xef\xbb\xbfjunk\r\n" + pdf("", "")).pages == 2
    assert inspect(pdf("").replace(b"startxref\n", b"startxref\n9")).pages == 1


@pytest.mark.parametrize(
    "document",
    [
        pytest.param(b"%PDF-1.7\nno more", id="only a header"),
        pytest.param(pdf(ARTWORK)[:300], id="cut off"),
        pytest.param(pdf(ARTWORK).partition(b"endstream")[0], id="cut off in its last page"),
        pytest.param(pdf(), id="no pages"),
        pytest.param(pdf("", "").replace(b"5 0 R]", b"9 0 R]"), id="a page is missing"),
    ],
)
def test_bad_documents_are_refused_before_the_first_sheet(inspect, document):
    with refused(FORMAT_ERROR):
        inspect(document)


def test_a_photo_saved_as_pdf_by_pillow(draw):
    printed = draw(saved(scene(), "PDF", resolution=100, quality=95), side(1, **exact(scene())))
    assert difference(printed, scene(), cell=4).mean() < 2
