"""The print form's paper, booklet and order of sheets."""

from tests.support.documents import numbered_pdf, page_number
from tests.support.paper import A4, A5, LETTER, millimetres, mixed_pdf, read_booklet


async def printed(rig, site, document, **changes):
    guest = site.guest()
    job_id = await guest.print(document, **(await guest.get("/print")).fields | changes)
    await rig.printed(job_id)
    return rig.sides(job_id)


async def test_the_form_names_a_size_only_when_one_is_chosen(rig, site):
    for changes, sizes in [
        ({}, [A4, (216, 279)]),
        ({"media-type": "stationery"}, [A4, (216, 279)]),
        ({"media-source": "by-pass-tray"}, [A5, (216, 279)]),
        ({"media-source": "alternate"}, [(216, 279)] * 2),
        ({"media": "iso_a4_210x297mm"}, [A4, A4]),
    ]:
        sides = await printed(rig, site, mixed_pdf(A5, LETTER), **changes)
        assert list(map(millimetres, sides)) == sizes, changes


async def test_a_booklet_and_an_order_outweigh_the_forms_defaults(rig, site):
    sides = await printed(rig, site, numbered_pdf(4), **{"imposition-template": "booklet"})
    assert read_booklet(sides) == [(number, "top left") for number in range(1, 5)]
    sides = await printed(rig, site, numbered_pdf(2), **{"page-delivery": "reverse-order-face-up"})
    assert list(map(page_number, sides)) == [2, 1]
    assert b"bin=face-up;" in sides[0].vendor_data
