"""Walks through the panel's screens on a virtual printer, and saves a picture of each."""

import argparse
import tempfile
from pathlib import Path

import trio

from firmware.ipp.codes import Op
from tests.console.support import (
    BUTTON,
    OWNER,
    CloudJob,
    FakeCloud,
    Visitor,
    board_with_screen,
    pin,
    storage,
)
from tests.support.rig import open_rig, quick_board
from tests.support.tools import ROOT

IN_THE_MANUAL = {"status", "held", "pin", "stored-job", "proof", "jam", "network", "scripts"}
NAMES = [
    "تقرير المبيعات 2026 (Q3).pdf",
    "דוח שנתי final גרסה 2",
    "वार्षिक रिपोर्ट की प्रतिलिपि",
    "รายงานประจำปี ที่สำคัญ",
    "年度報告書 まとめ 보고서",
    "Отчёт Έκθεση Łódź Việt",
]


async def tour(folder, size, shoot):
    """Calls `await shoot(name, visitor)` at each screen."""
    board = board_with_screen(*size, trays=quick_board().trays[:2])
    async with open_rig(folder, board, name="Second floor") as rig:
        visitor = Visitor(rig)

        async def at(name):
            await shoot(name, visitor)

        await at("first-start")
        await visitor.choose("Menu")
        await at("menu")
        await visitor.choose("Network")
        await at("network")
        await visitor.press("back")
        await visitor.choose("About")
        await at("about")
        await visitor.press("cancel")
        await _managing(rig, visitor, at)
        await _releasing(rig, visitor, at)
        await _trouble(rig, visitor, at)


async def _managing(rig, visitor, at):
    cloud = FakeCloud(rig, CloudJob("Travel plan", "ana"))
    await visitor.choose("Menu", "Administration")
    await visitor.type("admin")
    await at("sign-in")
    await visitor.press("ok")
    await visitor.type(rig.device.accounts.initial_password)
    await visitor.press("ok")
    await at("administration")
    await visitor.choose("Factory reset")
    await at("reset")
    await visitor.press("back")
    await visitor.choose("Cloud services", "Add a service")
    await at("cloud-add")
    await visitor.press("cancel")
    await rig.device.accounts.change("admin", password="a better one")
    uri = "https://login.example.com/device"
    cloud.report(state="sign-in", user_code="WDJB-MJHT", verification_uri=uri, qr_text=uri)
    await at("cloud-code")
    cloud.report(state="online")


async def _releasing(rig, visitor, at):
    ana = await rig.user("ana", cards=["04A1"])
    await rig.claiming("frank").print(job_name="Sales forecast", **pin("4711"))
    await at("status")
    await visitor.type("0000")
    await at("pin")
    await visitor.press("ok")
    await at("pin-wrong")
    await visitor.press("down", "down", "right", "right")
    await at("keyboard")
    await visitor.press("cancel")
    for name in ("Contract, third draft", "Boarding pass"):
        await ana.print(job_name=name, **OWNER)
    await visitor.tap("04A1")
    await at("held")
    await visitor.choose("Contract")
    await at("job")
    await visitor.tap("FFFF")
    await at("unknown-badge")
    await visitor.press("cancel")
    await ana.print(job_name="Attendance form", **storage("public"))
    await visitor.choose("Stored jobs")
    await at("stored")
    await visitor.press("ok", "3", "0")
    await at("stored-job")
    await visitor.choose("Copies")
    await at("copies")
    await visitor.press("cancel")
    proof = await ana.print(job_name="Programme", job={"copies": 60, "proof_copies": 1})
    await rig.until(proof, lambda job: job.awaits_approval)
    await at("proof")
    await visitor.choose("Reject")
    await at("rejected")
    await rig.printer.jobs.cancel([1], rig.device.accounts.find("admin"))
    for name in NAMES:
        await rig.claiming("noor").print(job_name=name, **BUTTON)
    await visitor.choose("Held jobs")
    await at("scripts")
    await visitor.press("cancel")
    await rig.claiming("noor").ok(Op.CANCEL_MY_JOBS)


async def _trouble(rig, visitor, at):
    await rig.fault("toner-low")
    await at("toner-low")
    await rig.fault("jam")
    job = await rig.guest.print(10, {"copies": 50})
    await rig.until(job, lambda job: job.planned)
    await at("jam")
    await visitor.choose("Problems")
    await at("problems")
    await visitor.press("cancel")
    await at("cancel")
    await visitor.press("back", "back")
    await rig.fault("clear")
    await rig.until(job, lambda job: job.printed.sheets >= 10)
    await at("printing")
    await rig.guest.ok(Op.CANCEL_JOB, job_id=job)
    await rig.guest.print(job={"media": "iso_a5_148x210mm"})
    await visitor.sees("Paper needed")
    await at("paper")
    await rig.guest.ok(Op.IDENTIFY_PRINTER, identify_actions=["display", "flash"], message="Here!")
    await at("identify")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--all", action="store_true", help="not only those in the manual")
    parser.add_argument("--size", default="320x240")
    parser.add_argument("--to", type=Path, default=ROOT / "docs" / "images")
    asked = parser.parse_args()
    asked.to.mkdir(parents=True, exist_ok=True)

    async def shoot(name, visitor):
        if asked.all or name in IN_THE_MANUAL:
            (asked.to / f"panel-{name}.png").write_bytes(await visitor.panel.png())

    with tempfile.TemporaryDirectory() as folder:
        trio.run(tour, Path(folder), asked.size.split("x"), shoot)


if __name__ == "__main__":
    main()
