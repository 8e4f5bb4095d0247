/* The badge reader. A driver is a shared library that exports `platen_reader_driver`.
 * Calls come one at a time, and return promptly.
 *
 * Structures only grow at the end, and `abi` tells Platen how much of them a driver knows. */
#ifndef PLATEN_READER_H
#define PLATEN_READER_H

#include "common.h"

#define PLATEN_READER_ABI 1

typedef struct {
    char id[128]; /* printable ASCII, ending in a NUL; the same at each tap of one card */
} platen_card;

typedef struct {
    uint32_t abi;
    /* Returns the `reader` of the other calls, or NULL with the cause in `error`.
     * A reader that is not plugged in is no error. */
    void *(*open)(const platen_option *options, platen_error *error);
    void (*close)(void *reader);
    /* A descriptor, fixed while the driver is open, that is readable when next_card has work. */
    int (*descriptor)(void *reader);
    /* Gives each tap once. Returns false when none is waiting. */
    bool (*next_card)(void *reader, platen_card *card);
    /* Optional: a command of the driver's own, such as the virtual reader's "card 04A1B2". */
    platen_result (*control)(void *reader, const char *command);
} platen_reader_ops;

PLATEN_EXPORT const platen_reader_ops platen_reader_driver;

#endif
