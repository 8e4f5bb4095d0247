/* What the drivers of every kind share. */
#ifndef PLATEN_COMMON_H
#define PLATEN_COMMON_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PLATEN_EXPORT extern __attribute__((visibility("default")))

typedef enum {
    PLATEN_OK = 0,
    PLATEN_STOPPED,     /* it needs a person; the status says why, until they have been */
    PLATEN_INTERRUPTED, /* Platen asked for that */
    PLATEN_FAILED       /* trying again would not help */
} platen_result;

/* A key of the driver's table in the board file. The list ends with a NULL key. */
typedef struct {
    const char *key;
    const char *value;
} platen_option;

typedef struct {
    char message[256];
} platen_error;

#endif
