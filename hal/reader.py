"""The badge reader, for trio."""

import trio

from hal._hal import ffi
from hal.driver import Driver, Options, from_c


class Reader(Driver):
    """An open badge reader driver."""

    def __init__(self, driver: str, options: Options) -> None:
        super().__init__("reader", driver, ("descriptor", "next_card"))
        self._open(options)
        if driver == "ccid":
            from hal.drivers.usb.ccid import CcidReader

            self._start_usb(CcidReader, options)

    async def next_card(self) -> str:
        """Waits for a tap and gives the card's id; for one task at a time."""
        card = ffi.new("platen_card *")
        await trio.lowlevel.checkpoint()
        while not self._ops.next_card(self._handle, card):
            await trio.lowlevel.wait_readable(self._ops.descriptor(self._handle))
        return from_c(card.id)

    def inject(self, card_id: str) -> None:
        """Queues a card for `next_card`. Raises DriverError if the driver does not allow it."""
        self._control(f"card {card_id}")
