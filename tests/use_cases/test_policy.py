"""PWG 5100.11 sections 3.2.7 and 3.2.8."""

from firmware.ipp.codes import Op, Status
from firmware.printer.base.user import SYSTEM
from firmware.printer.tickets.limits import PolicyLimits
from tests.console.support import storage
from tests.support.documents import has_color, numbered_pdf

GRAPHS = numbered_pdf(3, color=True)
COLOR = {"print_color_mode": "color"}


async def modes_for(caller):
    return (await caller.ok(Op.GET_USER_PRINTER_ATTRIBUTES))["print-color-mode-supported"]


async def came_out_in_color(rig, job_id):
    assert await rig.printed(job_id) == [1, 2, 3]
    return any(map(has_color, rig.sides(job_id)))


async def test_3_2_7_policy_limits_some_users(rig, visitor):
    sue, bob = await rig.user("sue", cards=["05"]), await rig.user("bob", cards=["0B"])
    await rig.printer.policy.set("user:sue", PolicyLimits(color=False), SYSTEM)

    assert "color" not in await modes_for(sue)
    assert not await came_out_in_color(rig, await sue.print(GRAPHS))
    assert "color" in await modes_for(bob)
    shared = await bob.print(
        GRAPHS, COLOR, job_name="Graphs", **storage("public", "print-and-store")
    )
    assert await came_out_in_color(rig, shared)

    await visitor.tap("05")
    await visitor.choose("Stored jobs", "Graphs")
    assert "Colour -" not in visitor.text
    await visitor.press("ok")
    assert "The policy changed: colour." in visitor.text
    assert not await came_out_in_color(rig, shared + 1)

    await visitor.tap("0B")
    await visitor.choose("Stored jobs", "Graphs", "Print")
    assert await came_out_in_color(rig, shared + 2)


async def test_3_2_8_a_user_who_is_not_listed_cannot_print_in_color(rig, visitor):
    duncan, ed = await rig.user("duncan"), rig.claiming("ed")
    await rig.printer.policy.set("everyone", PolicyLimits(color=False), SYSTEM)
    await rig.printer.policy.set("user:duncan", PolicyLimits(), SYSTEM)
    assert "color" in (await ed.printer())["print-color-mode-supported"]

    rejected = await ed(Op.PRINT_JOB, GRAPHS, COLOR, ipp_attribute_fidelity=True)
    assert rejected.status == Status.VALUES_NOT_SUPPORTED
    for caller in (ed, rig.claiming("duncan")):
        adjusted = await caller(Op.PRINT_JOB, GRAPHS, COLOR)
        assert adjusted.unsupported == rejected.unsupported == {"print-color-mode": "color"}
        assert not await came_out_in_color(rig, adjusted["job-id"])

    shared = await duncan.print(GRAPHS, job_name="Graphs", **storage("public", "print-and-store"))
    assert await came_out_in_color(rig, shared)
    await visitor.choose("Stored jobs", "Graphs", "Print")
    assert not await came_out_in_color(rig, shared + 1)
