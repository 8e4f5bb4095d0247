"""The named times of `job-hold-until` and `job-retain-until`, in the printer's time zone."""

import re
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

WINDOWS: dict[str, Callable[[datetime], bool]] = {
    "day-time": lambda moment: 6 <= moment.hour < 18,
    "evening": lambda moment: moment.hour >= 18,
    "night": lambda moment: not 6 <= moment.hour < 22,
    "second-shift": lambda moment: moment.hour >= 16,
    "third-shift": lambda moment: moment.hour < 8,
    "weekend": lambda moment: moment.weekday() >= 5,
}
# The first day after each period.
ENDS: dict[str, Callable[[datetime], bool]] = {
    "end-of-day": lambda _: True,
    "end-of-week": lambda day: day.weekday() == 0,
    "end-of-month": lambda day: day.day == 1,
}
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):([0-5]?\d)(?::([0-5]?\d))?", re.ASCII)


def next_time_of_day(text: str, now: float) -> datetime | None:
    """The next time that it is `hh:mm` or `hh:mm:ss`, in UTC as in CUPS. None for other text."""
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        return None
    hour, minute, second = map(int, match.groups("0"))
    current = datetime.fromtimestamp(int(now), UTC)
    moment = current.replace(hour=hour, minute=minute, second=second)
    return moment if moment >= current else moment + timedelta(days=1)


def window_opens(name: str, now: float) -> float:
    """The first moment from now on that lies in the window."""
    moment = datetime.fromtimestamp(now)
    if WINDOWS[name](moment):
        return now
    moment = moment.replace(minute=0, second=0, microsecond=0)
    while not WINDOWS[name](moment):
        moment += timedelta(hours=1)
    return moment.timestamp()


def period_ends(name: str, now: float) -> float:
    day = datetime.fromtimestamp(now).replace(hour=0, minute=0, second=0, microsecond=0)
    day += timedelta(days=1)
    while not ENDS[name](day):
        day += timedelta(days=1)
    return day.timestamp()
