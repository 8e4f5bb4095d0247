"""Composite capabilities and state, and how devices keep them true."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from firmware.ipp import codec, registry, sparse
from firmware.ipp.codes import Op, PrinterState, Status
from firmware.ipp.message import Attribute, GroupTag, Range, Resolution, Tag, Value
from firmware.output.fleet import devices
from firmware.output.fleet.device_attributes import DeviceAttributes
from firmware.output.fleet.profile import Profile, composite
from firmware.printer.tickets.capabilities import Capabilities
from tests.hub.support import A3, A4, INKJET, LASER, LETTER, numbered, open_hub_rig
from tests.support.tools import shared_files

IDLE, PROCESSING, STOPPED = PrinterState
# PWG 5100.18 Tables 7 and 8, and section 7.4: all that an Infrastructure Printer must have.
REQUIRED = """
charset-configured charset-supported color-supported compression-supported copies-default
copies-supported document-format-default document-format-supported document-password-supported
feed-orientation-default feed-orientation-supported fetch-document-attributes-supported
finishings-col-database finishings-col-default finishings-col-ready finishings-col-supported
finishings-default finishings-ready finishings-supported generated-natural-language-supported
ipp-features-supported ipp-versions-supported ippget-event-life job-constraints-supported
job-creation-attributes-supported job-ids-supported job-resolvers-supported
media-bottom-margin-supported media-col-database media-col-default media-col-ready
media-col-supported media-default media-left-margin-supported media-ready
media-right-margin-supported media-size-supported media-source-supported media-supported
media-top-margin-supported media-type-supported multiple-document-handling-default
multiple-document-handling-supported multiple-document-jobs-supported multiple-operation-time-out
multiple-operation-time-out-action natural-language-configured notify-attributes-supported
notify-events-default notify-events-supported notify-lease-duration-default
notify-lease-duration-supported notify-max-events-supported notify-pull-method-supported
operations-supported orientation-requested-default orientation-requested-supported
output-bin-default output-bin-supported output-device-supported output-device-uuid-supported
overrides-supported page-ranges-supported print-color-mode-default print-color-mode-supported
print-content-optimize-default print-content-optimize-supported print-rendering-intent-default
print-rendering-intent-supported print-quality-default print-quality-supported printer-device-id
printer-geo-location printer-get-attributes-supported printer-icc-profiles printer-icons
printer-info printer-is-accepting-jobs printer-location printer-make-and-model
printer-mode-configured printer-mode-supported printer-name printer-organization
printer-organizational-unit printer-resolution-default printer-resolution-supported
printer-xri-supported pwg-raster-document-resolution-supported pwg-raster-document-sheet-back
pwg-raster-document-type-supported sides-default sides-supported uri-security-supported
uri-authentication-supported which-jobs-supported pages-per-minute pages-per-minute-color
printer-alert printer-alert-description printer-config-change-date-time printer-config-change-time
printer-current-time printer-more-info printer-state printer-state-change-date-time
printer-state-change-time printer-state-message printer-state-reasons printer-supply
printer-supply-description printer-supply-info-uri printer-up-time printer-uri-supported
printer-uuid queued-job-count
"""


async def test_the_hub_can_do_what_any_device_can(tmp_path):
    supply = {"printer-supply": [b"index=1;level=40;"], "printer-supply-description": ["Ink"]}
    async with open_hub_rig(tmp_path) as hub:
        assert (await hub.guest.printer())["printer-state"] == STOPPED
        inkjet = await hub.simulated({**INKJET, **supply, "media-ready": [LETTER]})
        alone = await hub.guest.printer()
        assert (alone["color-supported"], alone["sides-supported"]) == (False, ["one-sided"])
        assert "application/pdf" in alone["document-format-supported"]
        assert "proof-copies-supported" not in alone
        laser = await hub.simulated({**LASER, "proof-copies-supported": Range(1, 9)})
    async with open_hub_rig(tmp_path) as hub:
        both = await hub.guest.printer("all", "media-col-database")
        assert set(REQUIRED.split()) <= set(both)
        assert "infrastructure-printer" in both["ipp-features-supported"]
        assert (both["color-supported"], len(both["sides-supported"])) == (True, 3)
        assert set(both["media-supported"]) == {A4, A3, LETTER}
        assert set(both["media-ready"]) == {A4, LETTER}
        assert both["printer-supply-description"] == ["Inkjet: Ink"]
        named = zip(
            both["output-device-uuid-supported"], both["output-device-supported"], strict=True
        )
        assert dict(named) == {inkjet.uuid: "Inkjet", laser.uuid: "Laser"}
        for col in (*both["media-col-ready"], *both["media-col-database"]):
            await hub.admin.ok(Op.VALIDATE_JOB, job={"media-col": col}, ipp_attribute_fidelity=True)
        ticket = {"feed-orientation": both["feed-orientation-default"], "job-pages-per-set": 2}
        await hub.admin.ok(Op.VALIDATE_JOB, job=ticket, ipp_attribute_fidelity=True)

        one = await hub.guest.ok(Op.GET_PRINTER_ATTRIBUTES, output_device_uuid=inkjet.uuid)
        assert (one["color-supported"], one["media-supported"]) == (False, [A4, LETTER])
        assert set(one.each(GroupTag.PRINTER)[0]) == set(alone)
        await hub.signed_in("proxy").ok(Op.DEREGISTER_OUTPUT_DEVICE, output_device_uuid=laser.uuid)
        assert (await hub.guest.printer())["media-supported"] == [A4, LETTER]


async def test_table_1(hub, jane):
    device = await hub.simulated()

    async def row(own, of_device):
        await device.update({"printer-state": of_device})
        shown = await jane.printer("printer-state", "printer-state-reasons")
        assert ("paused" in shown["printer-state-reasons"]) == (own == STOPPED)
        return shown["printer-state"], "processing-to-stop-point" in shown["printer-state-reasons"]

    assert [await row(IDLE, each) for each in PrinterState] == [
        (each, False) for each in PrinterState
    ]
    await hub.admin.ok(Op.PAUSE_PRINTER)
    assert [await row(STOPPED, each) for each in PrinterState] == [
        (STOPPED, False),
        (PROCESSING, True),
        (STOPPED, False),
    ]
    job_id = await jane.print()
    assert await device.fetchable() == []
    await hub.admin.ok(Op.RESUME_PRINTER)
    await device.accept(job_id)
    assert [await row(PROCESSING, each) for each in PrinterState] == [
        (PROCESSING, False),
        (PROCESSING, False),
        (PROCESSING, True),
    ]


async def test_one_stopped_device_does_not_stop_the_hub(hub):
    jammed = {"printer-state": STOPPED, "printer-state-reasons": ["media-jam-error", "toner-low"]}
    await hub.simulated({**INKJET, **jammed, "printer-state-message": "Paper jam."})
    await hub.simulated({**LASER, "printer-state-reasons": ["toner-low"]})
    shown = await hub.guest.printer()
    assert (shown["printer-state"], shown["printer-state-message"]) == (IDLE, "Inkjet: Paper jam.")
    assert shown["printer-state-reasons"] == ["media-jam-error", "toner-low"]


async def test_a_silent_device_counts_as_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(devices, "OFFLINE_AFTER", 0.05)
    async with open_hub_rig(tmp_path) as hub:
        device = await hub.simulated()
        await hub.wait(lambda: hub.hub.status.state is STOPPED)
        assert (await hub.guest.printer())["printer-state-message"] == "Laser: Not connected."
        monkeypatch.setattr(devices, "OFFLINE_AFTER", 600)
        await device.fetchable()
        assert hub.hub.status.state is IDLE


async def test_sparse_updates_apply_in_order(hub):
    names = [f"om_s{n}_{100 + n}x200mm" for n in range(1, 9)]
    device = await hub.simulated({**LASER, "media-supported": names})

    async def after(*updates):
        given = {str(index): each for index, each in enumerate(updates)}
        answer = await device(Op.UPDATE_OUTPUT_DEVICE_ATTRIBUTES, printer=given)
        own = await hub.admin.ok(Op.GET_OUTPUT_DEVICE_ATTRIBUTES, output_device_uuid=device.uuid)
        return answer, own.each(GroupTag.PRINTER)[0]

    answer, own = await after(
        numbered("media-supported.3", [A4]),
        numbered("media-supported.5-8", [A3, LETTER]),
        numbered("media-supported.1-2", Tag.DELETE_ATTRIBUTE),
        numbered("media-ready", Tag.DELETE_ATTRIBUTE),
    )
    assert (answer.status, own["media-supported"]) == (Status.OK, [A4, names[3], A3, LETTER])
    assert "media-ready" not in own
    assert (await hub.guest.printer())["media-supported"] == own["media-supported"]

    answer, again = await after(
        numbered("media-supported.7-9", [A4]),
        numbered("media-supported.0", [A4]),
        numbered("printer-uuid", device.uuid),
        Attribute("printer-state", (Value(Tag.KEYWORD, "idle"),)),
        numbered("printer-location", "Hall"),
    )
    assert answer.status == Status.OK_IGNORED_OR_SUBSTITUTED
    assert len(answer.unsupported) == 4
    assert again == {**own, "printer-location": "Hall"}


VALUES = st.lists(st.integers(0, 3), min_size=1, max_size=6)


@given(VALUES, VALUES)
def test_a_difference_applied_gives_the_new_values(old, new):
    old, new = (registry.attribute("marker-levels", each) for each in (old, new))
    assert old == new or sparse.applied(old.values, sparse.difference(old, new)) == new.values


def usable(attributes):
    profile = Profile(DeviceAttributes({}).updated(attributes)[0])
    capabilities = Capabilities(composite([profile]), {})
    assert registry.attributes(capabilities.attributes())
    assert profile.misses(profile.capabilities.default_ticket()) == 0
    return capabilities


def test_nonsense_still_makes_a_usable_board():
    nonsense = {
        "media-supported": ["custom_min_1x1mm", "A4", "iso_a4_0x0mm"],
        "media-left-margin-supported": [-5],
        "media-source-supported": ["auto"],
        "printer-resolution-supported": [Resolution(0, 0), Resolution(10**6, 10**6)],
        "pwg-raster-document-type-supported": ["device15_16"],
        "finishings-supported": [999],
        "pages-per-minute": -1,
    }
    assert usable(registry.attributes(nonsense)).supported["media"] == [A4, LETTER]


@pytest.mark.parametrize("path", shared_files("printer-replies"))
def test_real_printers_make_usable_boards(path):
    group = codec.decode(path.read_bytes()).group(GroupTag.PRINTER)
    sizes = registry.plain_values(group.attributes).get("media-supported", ())
    offered = usable(group.attributes).supported["media"]
    assert {name for name in sizes if name.startswith(("iso_", "na_"))} <= set(offered)
