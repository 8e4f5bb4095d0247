"""The latest lines of the log, in memory only."""

import logging
from collections import deque
from typing import NamedTuple

LINES_KEPT = 1000
LONGEST_LINE = 2000


class LogLine(NamedTuple):
    """One log record, formatted."""

    time: float
    level: int
    text: str


class LogBuffer(logging.Handler):
    """A logging handler that keeps the latest lines for the log page."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self._lines: deque[LogLine] = deque(maxlen=LINES_KEPT)

    def emit(self, record: logging.LogRecord) -> None:
        try:
            text = self.format(record)
        except Exception:
            self.handleError(record)
            return
        if len(text) > LONGEST_LINE:  # a traceback's point is at its end
            text = f"{text[: LONGEST_LINE // 2]}…{text[-LONGEST_LINE // 2 :]}"
        self._lines.append(LogLine(record.created, record.levelno, text))

    def lines(self) -> list[LogLine]:
        """The lines that are kept, the oldest first."""
        return list(self._lines.copy())
