"""Judges from a printer's counters how many sheets of a job are out."""

from firmware.boards.driverless.reply import PeerAttributes
from firmware.render.imposition import Sheet


class SheetCount:
    """The sheets that were sent in one job, and what the printer says of them.

    Printers differ: some count no blank back, some count a two-sided sheet as one impression or
    as two sheets, and many leave either counter at 0.
    """

    def __init__(self) -> None:
        self.sent = 0  # with one that is on its way
        self._sides_each = 1
        self._marked_sides = 0
        self._sheets = self._impressions = 0

    def add(self, sheet: Sheet) -> None:
        self.sent += 1
        self._sides_each = len(sheet.sides)
        self._marked_sides += sum(bool(side.pages or side.banner) for side in sheet.sides)

    def read(self, job: PeerAttributes) -> None:
        """Takes the job's counters, unless they cannot be this job's."""
        most = self.sent * self._sides_each
        sheets = job.first("job-media-sheets-completed", 0)
        impressions = job.first("job-impressions-completed", 0)
        self._sheets = sheets if 0 < sheets <= most else self._sheets
        self._impressions = impressions if 0 < impressions <= most else self._impressions

    @property
    def is_given(self) -> bool:
        return bool(self._sheets or self._impressions)

    @property
    def reported(self) -> int:
        """The lower of what the two counters say."""
        counts = [self._sheets] * bool(self._sheets)
        counts += [self._impressions // self._sides_each] * bool(self._impressions)
        return min(self.sent, min(counts, default=0))

    def certain(self, is_whole: bool) -> int:
        """The sheets that need never be printed again, while the job has not completed.

        The last one may be part of a document that was cut off, or an impression still inside.
        """
        doubtful = not (is_whole and self._sheets)
        return max(0, min(self.reported - doubtful, self.sent - 1))

    @property
    def is_full(self) -> bool:
        """Whether a counter, read in any usual way, covers all that was sent."""
        if self._sheets >= self.sent or self._impressions >= max(1, self._marked_sides):
            return True
        return not self._sheets and self._impressions == self.sent
