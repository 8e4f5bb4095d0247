/* The queue that usb/ccid.py fills with the cards that it reads. */
#include "../common/support.h"
#include "taps.h"

static void *reader_open(const platen_option *options, platen_error *error) {
    return check_options(options, "usb-id, serial, interface, slot", error)
               ? taps_open(sizeof(taps), error)
               : NULL;
}

const platen_reader_ops platen_reader_driver = {
    .abi = PLATEN_READER_ABI,
    .open = reader_open,
    .close = taps_close,
    .descriptor = taps_descriptor,
    .next_card = taps_next_card,
    .control = taps_control,
};
