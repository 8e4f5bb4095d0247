/* Hands a side's packed lines to an engine. They come from a worker, so nothing is taken on trust:
 * the engine sees only whole, well-formed lines, and no more of them than the side has. */
#ifndef PLATEN_DELIVERY_H
#define PLATEN_DELIVERY_H

#include "stages/sheet.h"

/* As in platen/engine.h. One of the functions is NULL. */
typedef struct {
    void *context;
    int (*write_line)(void *context, const uint8_t *line, uint32_t repeat);
    int (*write_packed)(void *context, const uint8_t *lines, size_t size);
} line_sink;

typedef struct {
    side_shape shape;
    line_sink sink;
    uint32_t y;
    int result;     /* the sink's */
    bool color;     /* whether the worker drew a pixel that is not grey */
    bool cancelled; /* set from another thread */
    /* A copy of what was delivered. `size` goes on counting when that no longer fits. */
    uint8_t *copy;
    size_t capacity, size;
} delivery;

typedef enum {
    DELIVERY_OK,
    DELIVERY_REFUSED, /* see `result` */
    DELIVERY_CANCELLED,
    DELIVERY_MALFORMED,
    DELIVERY_MESSAGE, /* the worker has something to say instead */
    DELIVERY_GONE,
    DELIVERY_TIMED_OUT
} delivery_status;

/* Reads into the slack after `packed`. */
delivery_status deliver(delivery *self, const uint8_t *packed, size_t size);
void delivery_cancel(delivery *self);

/* A sink that appends to the descriptor at `context`. Its result is an errno. */
int write_to_descriptor(void *context, const uint8_t *lines, size_t size);

#endif
