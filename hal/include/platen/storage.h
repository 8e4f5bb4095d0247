/* The medium under the state folder, and the key that seals what is kept there.
 * A driver is a shared library that exports `platen_storage_driver`.
 * Calls come one at a time, from any thread, and may block.
 *
 * Structures only grow at the end, and `abi` tells Platen how much of them a driver knows. */
#ifndef PLATEN_STORAGE_H
#define PLATEN_STORAGE_H

#include "common.h"

#define PLATEN_STORAGE_ABI 1
#define PLATEN_KEY_SIZE 32

typedef enum {
    PLATEN_STORAGE_REMOVED = 1,
    PLATEN_STORAGE_READ_ONLY = 2,
    PLATEN_STORAGE_FULL = 4,
    PLATEN_STORAGE_ALMOST_FULL = 8, /* this and the next are warnings */
    PLATEN_STORAGE_WORN = 16
} platen_storage_condition;

typedef struct {
    uint32_t conditions;     /* platen_storage_condition bits */
    uint64_t capacity, free; /* bytes */
    int32_t wear;            /* percent of rated life used. Platen presets it to -1, for unknown. */
} platen_storage_status;

typedef struct {
    uint32_t abi;
    /* `folder` is the state folder, which exists.
     * Returns the `storage` of the other calls, or NULL with the cause in `error`. */
    void *(*open)(const char *folder, const platen_option *options, platen_error *error);
    void (*close)(void *storage);
    /* Gives the same PLATEN_KEY_SIZE secret bytes every time, and other bytes on every other
     * device. A key made by this call must outlive a power cut before the call returns. */
    platen_result (*device_key)(void *storage, uint8_t *key, platen_error *error);
    /* Writes nothing to the medium: an idle printer calls it for years. */
    void (*status)(void *storage, platen_storage_status *status);
} platen_storage_ops;

PLATEN_EXPORT const platen_storage_ops platen_storage_driver;

#endif
