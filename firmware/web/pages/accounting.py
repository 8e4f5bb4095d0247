"""The accounting page: who printed how much, as a chart, a table and CSV files."""

import codecs
import csv
import io
import re
from collections import defaultdict
from collections.abc import AsyncIterator, Iterable, Iterator, Sequence
from datetime import date, datetime
from typing import NamedTuple

from firmware.http.messages import Response
from firmware.printer.base.user import SYSTEM, User
from firmware.printer.jobs import rights
from firmware.printer.jobs.job import Tally
from firmware.web.context import RequestContext, download
from firmware.web.paging import Paced, page_of
from firmware.web.routes import route, signed_in

MONTHS_SHOWN = 12
_COUNTS = ("sheets", "sides", "color sides", "pages")
_PIECE = 32 * 1024
# Where a cell may start: a spreadsheet that expects another separator ignores our quotes.
_FORMULA = re.compile(r"""(?:^|(?<=[;\t\r\n]))(?=[\s"]*[-=+@＝＋－＠])""")


class Month(NamedTuple):
    """One month of the chart, and what was printed in it."""

    key: str  # such as 2027-01
    first_day: date
    printed: Tally


def _may_see(user: User, name: str, authenticated: bool) -> bool:
    """Whether a user may see a record.

    Records are read as SYSTEM and sifted here, so that skipping thousands can take breaks.
    """
    return user.is_operator or (authenticated and rights.is_same(user, name, authenticated))


def _last_months(now: float) -> Iterator[date]:
    today = date.fromtimestamp(now)
    latest = today.year * 12 + today.month - 1
    for count in range(latest - MONTHS_SHOWN + 1, latest + 1):
        yield date(count // 12, count % 12 + 1, 1)


def _scale(highest: int) -> int:
    """A round number at the top of the chart, whose half is whole."""
    rounds = (step * 10**power for power in range(12) for step in (4, 6, 8, 10, 20, 30))
    return int(min(each for each in rounds if each >= highest))


@route("GET", "/accounting", signed_in)
async def accounting(context: RequestContext) -> Response:
    await context.request.wait_for_turn()
    days = {f"{day:%Y-%m}": day for day in _last_months(context.printer.clock.now())}
    chosen = context.query.get("month", "")
    chosen = chosen if chosen in days else max(days)
    totals: dict[str, Tally] = defaultdict(Tally)
    people = []
    async for usage in Paced(context.printer.accounting.months(SYSTEM)):
        if _may_see(context.user, usage.user, bool(usage.user)):
            totals[usage.month] = totals[usage.month].plus(usage.printed)
            if usage.month == chosen:
                people.append(usage)
    people.sort(key=lambda usage: -usage.printed.impressions)
    months = [Month(key, day, totals[key]) for key, day in days.items()]
    return context.page(
        "accounting",
        months=months,
        chosen=Month(chosen, days[chosen], totals[chosen]),
        scale=_scale(max(month.printed.impressions for month in months)),
        page=await page_of(people, context.query.get("page")),
        most=max([1, *(usage.printed.impressions for usage in people[:1])]),
    )


@route("GET", "/accounting/jobs.csv", signed_in)
async def jobs_file(context: RequestContext) -> Response:
    await context.request.wait_for_turn()
    month = context.query.get("month", "")

    def rows() -> Iterator[Sequence[object]]:
        is_hub = context.parts.fleet is not None
        first = "job", "time", "user", "signed in", "name", "account", "accounting user"
        yield *first, *_COUNTS, *["printer"] * is_hub
        for each in context.printer.accounting.jobs(SYSTEM):
            time = datetime.fromtimestamp(int(each.time)).astimezone().isoformat()
            who = each.user, "yes" if each.authenticated else "no"
            what = each.name, each.account, each.accounting_user
            wanted = time.startswith(month) and _may_see(
                context.user, each.user, each.authenticated
            )
            where = [each.printer] * is_hub
            yield (each.job_id, time, *who, *what, *_counts(each.printed), *where) if wanted else ()

    return download("platen-jobs.csv", "text/csv; charset=utf-8", _as_csv(rows()))


@route("GET", "/accounting/months.csv", signed_in)
async def months_file(context: RequestContext) -> Response:
    await context.request.wait_for_turn()
    month = context.query.get("month", "")

    def rows() -> Iterator[Sequence[object]]:
        yield "month", "user", *_COUNTS
        for each in context.printer.accounting.months(SYSTEM):
            wanted = each.month.startswith(month) and _may_see(
                context.user, each.user, bool(each.user)
            )
            yield (each.month, each.user, *_counts(each.printed)) if wanted else ()

    return download("platen-months.csv", "text/csv; charset=utf-8", _as_csv(rows()))


def _counts(printed: Tally) -> tuple[int, ...]:
    return printed.sheets, printed.impressions, printed.color, printed.pages


async def _as_csv(rows: Iterable[Sequence[object]]) -> AsyncIterator[bytes]:
    """Streams rows as CSV.

    It leaves empty rows out, and marks as text whatever a spreadsheet would take for a formula.
    """
    yield codecs.BOM_UTF8  # without it, Excel reads the file in the local code page
    text = io.StringIO()
    writer = csv.writer(text)
    async for row in Paced(rows):
        if row:
            writer.writerow(_FORMULA.sub("'", c) if isinstance(c, str) else c for c in row)
        if text.tell() > _PIECE:
            yield text.getvalue().encode(errors="replace")
            text.seek(0)
            text.truncate()
    yield text.getvalue().encode(errors="replace")
