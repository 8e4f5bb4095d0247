/* Pictures that give one row at a time. Each stage of the pipeline is one, and pulls from the stage
 * before it, so that a row is still in the cache when the next stage wants it. */
#ifndef PLATEN_ROWS_H
#define PLATEN_ROWS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Rows `top` up to `bottom` all hold these pixels, which last until the next read. */
typedef struct {
    const uint8_t *pixels; /* NULL after a failure */
    uint32_t top, bottom;
} row;

typedef struct rows {
    uint32_t width, height;
    uint32_t channels;    /* 1 for grey, 3 for RGB; a byte each */
    uint32_t left, right; /* the reader may narrow these to the columns that it will look at */
    row (*read)(struct rows *self, uint32_t y);
    void (*release)(struct rows *self); /* optional: frees more than `allocations` */
    struct rows *source;
    void *allocations[8];
    size_t allocation_count;
} rows;

typedef struct {
    uint32_t x, y, width, height;
} rectangle;

/* Rows that something outside the pipeline has drawn. A stride of 0 repeats the first. */
typedef struct {
    const uint8_t *pixels;
    size_t stride;
    uint32_t top, bottom;
} strip;

/* Gives a strip that holds row y and lasts until the next call. */
typedef bool (*strip_supplier)(void *context, uint32_t y, strip *out);

typedef enum { FILTER_NEAREST, FILTER_LINEAR, FILTER_CUBIC } scale_filter;

/* Each returns NULL when memory runs out. A stage owns its source, also when it fails. */
rows *rows_from_strips(uint32_t width, uint32_t height, uint32_t channels, strip_supplier supplier,
                       void *context);
rows *rows_grey(rows *source);
rows *rows_mirrored(rows *source, bool flip_x, bool flip_y);
rows *rows_cropped(rows *source, rectangle part);
/* That part of the source when scaled to this size. */
rows *rows_scaled(rows *source, uint32_t width, uint32_t height, rectangle part,
                  scale_filter filter);
/* Reads the source once for each `memory` bytes of the result. */
rows *rows_transposed(rows *source, size_t memory);
void rows_free(rows *picture);
bool rows_copy(rows *picture, uint32_t top, uint32_t count, uint8_t *to);

/* For stages: one of `size` bytes that starts with `rows`, of its source's shape if it has one. */
void *rows_new(size_t size, rows *source, row (*read)(rows *self, uint32_t y));
void rows_resize(rows *self, uint32_t width, uint32_t height);
/* Zeroed memory with slack, freed with the stage. */
void *rows_allocate(rows *self, size_t size);
rows *rows_unless_failed(rows *self, bool failed);

#endif
