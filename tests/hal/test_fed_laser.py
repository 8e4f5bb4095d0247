"""Several sheets inside a PJL printer: it stays fed, and a sheet counts only once it is out."""

import numpy as np
import pytest
import trio

from hal.engine import Condition, Engine, EngineFailed, EngineStopped
from tests.hal.fake_usb import UsbPrinterDevice
from tests.hal.languages import UEL, read_pcl
from tests.hal.laser import EVERYTHING, PROCESSING, READY, Laser, LaserSheet
from tests.hal.sheets import picture, print_side, read_pwg
from tests.hal.wires import TcpWire, TerminalWire, until

SOON = {"report-wait-ms": "200"}
TWO_SIDED = {"sides": "two-sided-long-edge"}
BLANK = np.zeros((40, 203), bool)


class FedJob:
    """A job that runs beside the test. `sheets` is how many sides each has."""

    def __init__(self, nursery, engine, sheets):
        self.engine, self.result = engine, None
        self.scope = trio.CancelScope()
        nursery.start_soon(self._run, sheets)

    async def _run(self, sheets):
        result = "cancelled"
        with self.scope:
            try:
                async with self.engine.job(1, "name", "user"):
                    for number, sides in enumerate(sheets):
                        how = TWO_SIDED if sides == 2 else {}
                        await print_side(self.engine, picture(seed=number), **how)
                        if sides == 2:
                            await print_side(self.engine, BLANK, back=True, **how)
                    await self.engine.finish()
                result = "printed"
            except (EngineStopped, EngineFailed) as error:
                result = error
        self.result = result

    async def ends(self):
        await until(lambda: self.result)
        return self.result

    async def counts(self, sheets):
        """Waits for that count, and sees that it goes no further."""
        await until(lambda: self.engine.sheets_out() >= sheets)
        await trio.sleep(0.05)
        assert self.engine.sheets_out() == sheets


@pytest.fixture
async def start(nursery):
    """Returns a function that opens an engine on a printer, and gives one that starts jobs."""
    engines, jobs = [], []

    async def start(printer, options=(), wire=TcpWire):
        printer.wire = await nursery.start(wire(printer).serve)
        engine = Engine("stream", printer.wire.options | {"language": "pcl"} | dict(options))
        engines.append(engine)

        def job(sheets):
            jobs.append(FedJob(nursery, engine, sheets))
            return jobs[-1]

        return job

    yield start
    with trio.CancelScope(shield=True):
        for job in jobs:
            job.scope.cancel()
        await until(lambda: all(job.result for job in jobs))
    for engine in engines:
        engine.close()


def fronts(laser):
    """Which of a job's sheets have come out."""
    numbers = {picture(seed=number)[:, 71:-71].tobytes(): number for number in range(50)}
    return [numbers[read_pcl(sides[0])[0].image(61, 40).tobytes()] for sides in laser.out]


@pytest.mark.parametrize("wire", [TcpWire, TerminalWire])
async def test_one_pjl_job_keeps_a_bounded_number_of_sheets_inside(start, wire):
    laser = Laser(holding=True)
    job = (await start(laser, wire=wire))([1] * 40)
    await until(lambda: laser.inside == 10)
    await job.counts(0)
    for out in range(1, 4):
        laser.eject()
        await until(lambda: laser.inside == 16)
        await job.counts(out)
    laser.release()
    assert await job.ends() == "printed"
    assert (job.engine.sheets_out(), fronts(laser)) == (40, [*range(40)])
    assert (laser.jobs, laser.most_inside, laser.interruptions) == ([40], 16, 1)
    assert laser.received.count(b"\x1b&l26A") == 1


@pytest.mark.parametrize("language", ["pcl", "postscript"])
@pytest.mark.parametrize("once_a_sheet", [False, True])
async def test_two_sided_sheets_and_blank_backs_among_one_sided(start, language, once_a_sheet):
    laser, sheets = Laser(holding=True, once_a_sheet=once_a_sheet), [2, 1, 2, 2, 1]
    job = (await start(laser, {"language": language, "pjl": "true"}))(sheets)
    await until(lambda: laser.inside == 5)
    for out in range(1, 6):
        laser.eject()
        await job.counts(out)
    assert await job.ends() == "printed"
    assert [len(sides) for sides in laser.out] == sheets


async def test_a_front_alone_does_not_count_its_sheet(start):
    laser = Laser(holding=True)
    job = (await start(laser))([2, 2])
    await until(lambda: laser.inside == 2)
    laser.say(b"@PJL USTATUS PAGE\r\n1\r\n\f")
    await job.counts(0)
    laser.say(b"@PJL USTATUS PAGE\r\n2\n\r\n\f@PJL USTATUS PAGE\r\n3\r\n\f")
    await job.counts(1)
    laser.release()
    assert await job.ends() == "printed"


async def test_a_printer_that_reports_only_ends_gets_batches(start):
    laser = Laser(("STATUS", "START", "END"), holding=True)
    job = (await start(laser, SOON))([1] * 30)
    await until(lambda: laser.inside == 16)
    laser.eject(9)
    await job.counts(0)
    laser.eject()
    await job.counts(10)
    await until(lambda: laser.inside == 16)
    laser.release()
    assert await job.ends() == "printed"
    assert (laser.jobs, fronts(laser)) == ([10, 6, 6, 6, 2], [*range(30)])


@pytest.mark.parametrize(("inside", "keeps"), [("1", 1), ("2", 2), ("6", 2), ("6", 99)])
async def test_a_duplexer_that_keeps_sheets_lets_them_go(start, inside, keeps):
    laser = Laser(keeps=keeps)
    job = (await start(laser, SOON | {"sheets-inside": inside}))([2] * 14)
    assert await job.ends() == "printed"
    assert fronts(laser) == [*range(14)]
    assert laser.most_inside <= int(inside)


async def test_a_printer_that_reports_pages_and_no_jobs(start):
    laser = Laser(("STATUS", "PAGE"))
    new_job = await start(laser, {"sheets-inside": "3", "confirm": "true"})
    for _ in range(2):
        assert await new_job([1, 2, 1, 1]).ends() == "printed"
    assert len(laser.out) == 8


async def test_a_printer_that_never_reports_is_waited_for_once_and_then_until_it_is_idle(start):
    laser = Laser(("STATUS",), holding=True)
    new_job = await start(laser, SOON)
    for _ in range(2):
        laser.holding = True
        job = new_job([1] * 3)
        await until(lambda: laser.inside == 3)
        await trio.sleep(0.3)  # it says that it is busy
        laser.state = b'CODE=40022\r\nDISPLAY="Jam"\r\nONLINE=FALSE\r\n\f'
        await until(lambda engine=job.engine: engine.status().conditions == Condition.JAM)
        laser.release()
        await trio.sleep(0.3)
        await job.counts(0)
        laser.state, asked = READY, laser.received.count(b"INFO STATUS")
        assert (await job.ends(), job.engine.sheets_out()) == ("printed", 3)
    assert laser.received.count(b"INFO STATUS") - asked < 6  # the whole wait has ten
    assert await new_job([1] * 40).ends() == "printed"
    assert fronts(laser)[6:] == [*range(40)]


async def test_a_job_without_overlaps_gives_up_on_reports_too(nursery):
    wire = await nursery.start(TcpWire(Laser(("STATUS",))).serve)
    with Engine("stream", wire.options | SOON | {"language": "pcl"}) as engine:
        await engine.start_job(1, "name", "user")
        for _ in range(3):
            await print_side(engine, picture())
        await engine.end_job()
    assert wire.printer.jobs == [1, 1, 1]


@pytest.mark.parametrize(
    ("confirm", "reports"), [("true", ("STATUS",)), ("auto", EVERYTHING)], ids=["true", "reported"]
)
async def test_an_idle_printer_is_not_believed_if_reports_are_due(start, confirm, reports):
    laser = Laser(reports)
    new_job = await start(laser, SOON | {"confirm": confirm})
    if confirm == "auto":
        assert await new_job([1]).ends() == "printed"
    laser.reports = ("STATUS",)
    job = new_job([1])
    await trio.sleep(0.7)
    assert (job.result, job.engine.sheets_out()) == (None, 0)
    laser.wire.hang_up()


@pytest.mark.parametrize(("confirm", "reports"), [("false", EVERYTHING), ("auto", ())])
async def test_unconfirmed_sheets_count_when_they_are_taken(start, confirm, reports):
    laser = Laser(reports, holding=True)
    job = (await start(laser, {"confirm": confirm}))([1] * 20)
    assert (await job.ends(), job.engine.sheets_out()) == ("printed", 20)
    await until(lambda: len(laser.path) == 21)
    assert laser.jobs == [20]


async def test_pages_of_an_earlier_job_that_is_still_printing_do_not_count(start):
    laser = Laser(holding=True)
    for page in (1, 2, 3):
        laser.add_sheet(LaserSheet([b"another host's"], page))
    job = (await start(laser))([1] * 3)
    await until(lambda: laser.inside == 6)
    laser.eject(3)
    await job.counts(0)
    laser.eject()
    await job.counts(1)
    laser.release()
    assert await job.ends() == "printed"


async def test_reports_out_of_sequence_or_of_other_jobs_do_not_count(start):
    laser = Laser(holding=True)
    job = (await start(laser))([1] * 4)
    await until(lambda: laser.inside == 4)
    for page in (2, 3, 4, 77):
        laser.say(b"@PJL USTATUS PAGE\r\n%d\r\n\f" % page)
    laser.say(b'@PJL USTATUS JOB\r\nEND\r\nNAME="Platen job 7"\r\nPAGES=4\r\n\f')
    laser.say(b'@PJL USTATUS JOB\r\nCANCELED\r\nNAME="memo"\r\n\f')
    await job.counts(0)
    laser.release()
    assert await job.ends() == "printed"


@pytest.mark.parametrize("code", [42104, 41102])
async def test_a_fault_with_sheets_inside_is_waited_out(start, code):
    laser = Laser(holding=True)
    job = (await start(laser, SOON))([1] * 25)
    await until(lambda: laser.inside > 3)
    laser.eject(2)
    laser.show(code, "Attend to me")
    await until(lambda: job.engine.status().stopped)
    await trio.sleep(0.5)
    await job.counts(2)
    laser.show(10001, "Ready", online=True)
    laser.release()
    assert await job.ends() == "printed"
    assert fronts(laser) == [*range(25)]


async def test_a_lost_link_leaves_the_sheets_inside_uncounted(start):
    laser = Laser(holding=True)
    job = (await start(laser))([1] * 8)
    await until(lambda: laser.inside == 8)
    laser.eject(3)
    await job.counts(3)
    laser.wire.hang_up()
    assert isinstance(await job.ends(), EngineStopped)
    assert job.engine.sheets_out() == 3


async def test_cancel_at_the_printer_fails_the_job_and_not_the_next(start):
    laser = Laser(holding=True)
    new_job = await start(laser)
    job = new_job([1] * 30)
    await until(lambda: laser.inside == 10)
    laser.eject(2)
    laser.press_cancel()
    assert "cancelled there" in str(await job.ends())
    assert job.engine.sheets_out() == 2
    laser.release()
    assert await new_job([1]).ends() == "printed"
    assert fronts(laser) == [0, 1, 0]


async def test_a_job_that_ends_with_pages_missing_fails(start):
    laser = Laser(("STATUS", "END"), holding=True)
    job = (await start(laser))([1] * 5)
    await until(lambda: len(laser.path) == 6)
    laser.path[-1] = laser.path[-1].replace(b"PAGES=5", b"PAGES=3")
    laser.release()
    assert isinstance(await job.ends(), EngineFailed)
    assert job.engine.sheets_out() == 3


async def test_a_wrong_total_does_not_undo_the_pages_that_were_reported(start):
    laser = Laser(holding=True)
    job = (await start(laser))([1] * 5)
    await until(lambda: len(laser.path) == 6)
    laser.path[-1] = laser.path[-1].replace(b"PAGES=5", b"PAGES=0")
    laser.release()
    assert (await job.ends(), job.engine.sheets_out()) == ("printed", 5)


@pytest.mark.parametrize(("reports", "before"), [(EVERYTHING, 4711), (("STATUS", "PAGE"), 0)])
async def test_pages_that_are_numbered_on_from_the_job_before_count(start, reports, before):
    laser = Laser(reports)
    laser.lifetime_pages = before
    new_job = await start(laser)
    assert await new_job([1] * 3).ends() == "printed"
    laser.holding = True
    job = new_job([1, 2, 1, 1])
    await until(lambda: laser.inside == 4)
    for out in range(1, 5):
        laser.eject()
        await job.counts(out)
    assert await job.ends() == "printed"


async def test_a_page_reported_after_its_jobs_end_is_not_the_next_jobs(start):
    laser = Laser(holding=True)
    new_job = await start(laser)
    job = new_job([1] * 3)
    await until(lambda: len(laser.path) == 4)
    laser.eject(2)
    del laser.path[0]
    laser.eject(0)
    assert await job.ends() == "printed"
    job = new_job([1] * 2)
    await until(lambda: laser.inside == 2)
    laser.say(b"@PJL USTATUS PAGE\r\n3\r\n\f")
    await job.counts(0)
    laser.release()
    assert await job.ends() == "printed"


async def test_reports_that_name_no_job_are_not_waited_for_at_every_job(start):
    laser = Laser(("STATUS", "START", "END"))
    laser.echoes_names = False
    new_job = await start(laser, {"report-wait-ms": "500"}, TerminalWire)
    assert await new_job([1]).ends() == "printed"
    asked = laser.received.count(b"INFO STATUS")
    assert await new_job([1]).ends() == "printed"
    assert laser.received.count(b"INFO STATUS") - asked < 5  # the whole wait has ten


async def test_after_our_cancel_the_sheets_inside_count_as_they_come_out(start):
    laser = Laser(holding=True, keeps=2)
    job = (await start(laser))([2] * 30)
    await until(lambda: laser.inside == 10)
    job.scope.cancel()
    laser.eject(4)
    await job.counts(4)
    assert job.result is None
    laser.release()
    assert (await job.ends(), job.engine.sheets_out()) == ("cancelled", len(laser.out))
    assert not laser.path


async def test_our_cancel_resets_a_usb_printer_that_has_stopped_with_sheets_inside(
    usb_bus, nursery
):
    laser = Laser(holding=True)
    usb_bus.append(device := UsbPrinterDevice(laser))
    with Engine("stream", {"transport": "usb", "language": "pcl"}) as engine:
        await until(lambda: laser.received)
        job = FedJob(nursery, engine, [1] * 3)
        await until(lambda: laser.inside == 3)
        laser.show(41102, "Load paper")
        await until(lambda: engine.status().stopped)
        job.scope.cancel()
        assert (await job.ends(), engine.sheets_out()) == ("cancelled", 0)
        await until(lambda: device.resets)


async def test_a_printer_left_in_the_middle_of_a_row_is_brought_out_of_it(start):
    laser = Laser(holding=True)
    laser.take(UEL + b"@PJL ENTER LANGUAGE=PCL\r\n\x1b*b600Wpixels")
    job = (await start(laser, wire=TerminalWire))([1, 1])
    await until(lambda: laser.inside == 2)
    await job.counts(0)
    laser.release()
    assert (await job.ends(), fronts(laser)) == ("printed", [0, 1])


async def test_pwg_inside_pjl_is_a_file_for_each_job_and_counts_by_reports(start):
    laser = Laser(holding=True)
    laser.state = PROCESSING
    new_job = await start(laser, {"language": "pwg", "pjl": "true"}, TerminalWire)
    job = new_job([1, 2])
    await until(lambda: laser.inside == 2)
    await job.counts(0)
    laser.release()
    assert (await job.ends(), await new_job([1]).ends()) == ("printed", "printed")
    files = [part.partition(b"PWGRASTER\r\n")[2] for part in laser.received.split(UEL)]
    assert [len(read_pwg(file)) for file in files if file] == [3, 1]
