"""Makes the pictures of the web page, on a virtual printer with made-up jobs and a made-up year.

With a folder as its argument it puts every page there instead, at a desktop's and a phone's width.
"""

import io
import logging
import random
import sys
import tempfile
import time
from pathlib import Path

import trio
from PIL import Image

from firmware.cli.hub import pages
from firmware.printer.base.store import Change
from firmware.printer.base.user import SYSTEM
from firmware.printer.jobs.job import Tally
from firmware.printer.tickets.limits import PolicyLimits
from firmware.service.hub import open_hub
from firmware.web.sample import sample_page
from tests.support.rig import PASSWORD, open_rig, quick_board
from tests.support.tools import ROOT
from tests.web.browser import DESKTOP, PHONE, chromium, new_page, sign_in

PEOPLE = {"ann": "sales", "bo": "sales", "chidi": "design", "dana": "finance"}
IN_THE_DOCS = {"status": "/", "print": "/print", "queue": "/jobs", "accounting": "/accounting"}
THE_REST = (
    "/my-jobs /history /jobs/1 /tray /tray/1 /panel /trays /settings /users /users/add "
    "/users/edit?name=ann /policy /policy/rule /cloud /certificate /log /system /account /nowhere"
)


def photo():
    fractal = Image.effect_mandelbrot((840, 1188), (-0.775, 0.085, -0.725, 0.156), 250)
    ramps = [
        [min(255, int(255 * (n / 160) ** power)) for n in range(256)] for power in (1.6, 0.9, 0.4)
    ]
    file = io.BytesIO()
    Image.merge("RGB", [fractal.point(ramp) for ramp in ramps]).save(file, "JPEG", quality=90)
    return file.getvalue()


async def furnish(rig):
    printer, chance = rig.printer, random.Random(1)
    await rig.device.accounts.change("admin", password=PASSWORD)
    admin = rig.signed_in("admin")
    ann, bo, chidi, dana = [
        await rig.user(name, groups=[group], cards=[f"04A20B1{index}"])
        for index, (name, group) in enumerate(PEOPLE.items())
    ]
    place = {"printer-name": "Office printer", "printer-location": "Second floor"}
    await printer.settings.change(place, SYSTEM)
    await printer.policy.set("guests", PolicyLimits(color=False, copies=5, quota=200), SYSTEM)
    await printer.policy.set("group:finance", PolicyLimits(one_sided=False), SYSTEM)
    today = time.localtime()
    for month in range(today.tm_year * 12 + today.tm_mon - 12, today.tm_year * 12 + today.tm_mon):
        for name in PEOPLE:
            sides = chance.randrange(100, 900)
            tally = Tally(sides * 2 // 3, sides, sides, chance.randrange(sides // 2))
            key = f"{month // 12}-{month % 12 + 1:02} {name}"
            await printer.journal.save(Change("month", key, tally))

    chart = sample_page("Test page", [printer.board.make_and_model])
    grey = {"print-color-mode": "monochrome"}
    storage = {"job-storage-access": "public", "job-storage-disposition": "store-only"}
    await rig.printed(await admin.print(chart, job_name="Test page"))
    await rig.printed(await bo.print(chart, {"number-up": 2, **grey}, job_name="Handout.pdf"))
    await rig.printed(await chidi.print(photo(), job_name="Poster.jpg"))
    await admin.print(chart, job_name="Holiday form.pdf", job_storage=storage)
    proof = await ann.print(chart, {"copies": 40, "proof-copies": 1}, job_name="Price list.pdf")
    await rig.until(proof, lambda job: job.awaits_approval)
    pin = {"job_password": b"1234", "job_password_encryption": "none"}
    await dana.print(chart, job_name="Salaries.pdf", **pin)
    await admin.print(chart, {"job-hold-until": "indefinite"}, job_name="Minutes.pdf")


async def join(rig, hub):
    await hub.accounts.change("admin", password=PASSWORD)
    await hub.accounts.add("office", PASSWORD, "proxy")
    account = {"user": "office", "password": PASSWORD, "trust": hub.certificates.identity[0]}
    await rig.device.cloud.add(f"ipps://localhost:{hub.port}/ipp/system", SYSTEM, **account)


def shoot(page, path, file, full_page=True):
    page.goto(path)
    page.wait_for_function(
        "() => [...document.images].every((i) => (i.loading = 'eager') && i.complete)"
    )
    picture = Image.open(io.BytesIO(page.screenshot(full_page=full_page))).convert("RGB")
    picture.save(file, optimize=True)


def for_the_docs(port):
    folder = ROOT / "docs" / "images"
    folder.mkdir(exist_ok=True)
    with chromium() as browser:
        page = new_page(browser, port, secure=True)
        sign_in(page, "admin", PASSWORD)
        for name, path in IN_THE_DOCS.items():
            page.set_viewport_size(DESKTOP | {"height": 960 if path == "/" else 720})
            shoot(page, path, folder / f"web-{name}.png", full_page=False)
        page.set_viewport_size(PHONE)
        shoot(page, "/my-jobs", folder / "web-phone.png", full_page=False)


def for_review(port, hub_port, folder):
    with chromium() as browser:
        for device, size in (("desktop", DESKTOP), ("phone", PHONE)):
            options = {"viewport": size, "has_touch": size is PHONE}
            guest = new_page(browser, port, color_scheme="dark", **options)
            shoot(guest, "/", folder / f"{device}-guest.png")
            shoot(guest, "/sign-in", folder / f"{device}-go-secure.png")
            page = new_page(browser, port, secure=True, **options)
            shoot(page, "/sign-in", folder / f"{device}-sign-in.png")
            sign_in(page, "admin", PASSWORD)
            for path in (*IN_THE_DOCS.values(), *THE_REST.split()):
                name = path.partition("?")[0].replace("/", "-").rstrip("-") or "-status"
                shoot(page, path, folder / f"{device}{name}.png")
            page = new_page(browser, hub_port, secure=True, **options)
            sign_in(page, "admin", PASSWORD)
            shoot(page, "/", folder / f"{device}-hub.png")
            shoot(page, "/devices", folder / f"{device}-hub-devices.png")


async def main(folder=None):
    logging.getLogger().setLevel(logging.INFO)
    with tempfile.TemporaryDirectory() as state:
        async with open_rig(Path(state), quick_board(resolutions=(150,))) as rig:
            await furnish(rig)
            if folder is None:
                await trio.to_thread.run_sync(for_the_docs, rig.device.port)
                return
            async with open_hub(Path(state) / "hub", None, 0, pages) as hub:
                await join(rig, hub)
                await trio.to_thread.run_sync(for_review, rig.device.port, hub.port, Path(folder))


if __name__ == "__main__":
    trio.run(main, *sys.argv[1:])
