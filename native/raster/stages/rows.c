#include "rows.h"

#include <stdlib.h>
#include <string.h>

#include "kernels/kernels.h"

void *rows_new(size_t size, rows *source, row (*read)(rows *self, uint32_t y)) {
    rows *self = calloc(1, size);
    if (!self) {
        rows_free(source);
        return NULL;
    }
    self->read = read;
    self->source = source;
    if (source) {
        self->channels = source->channels;
        rows_resize(self, source->width, source->height);
    }
    return self;
}

void rows_resize(rows *self, uint32_t width, uint32_t height) {
    self->width = self->right = width;
    self->height = height;
}

void *rows_allocate(rows *self, size_t size) {
    return self->allocations[self->allocation_count++] = calloc(1, size + SLACK);
}

rows *rows_unless_failed(rows *self, bool failed) {
    if (failed)
        rows_free(self);
    return failed ? NULL : self;
}

void rows_free(rows *picture) {
    if (!picture)
        return;
    if (picture->release)
        picture->release(picture);
    rows_free(picture->source);
    for (size_t i = 0; i < picture->allocation_count; i++)
        free(picture->allocations[i]);
    free(picture);
}

bool rows_copy(rows *picture, uint32_t top, uint32_t count, uint8_t *to) {
    size_t stride = (size_t)picture->width * picture->channels;
    row found = {0};
    for (uint32_t y = top; y < top + count; y++, to += stride) {
        if (y >= picture->height)
            return false;
        if (y >= found.bottom && !(found = picture->read(picture, y)).pixels)
            return false;
        memcpy(to, found.pixels, stride);
    }
    return true;
}

typedef struct {
    rows rows;
    strip_supplier supplier;
    void *context;
    strip current;
} strips;

static row read_strips(rows *picture, uint32_t y) {
    strips *self = (strips *)picture;
    strip *current = &self->current;
    if ((y < current->top || y >= current->bottom) && !self->supplier(self->context, y, current))
        return (row){0};
    if (!current->stride)
        return (row){current->pixels, current->top, current->bottom};
    return (row){current->pixels + (y - current->top) * current->stride, y, y + 1};
}

rows *rows_from_strips(uint32_t width, uint32_t height, uint32_t channels, strip_supplier supplier,
                       void *context) {
    strips *self = rows_new(sizeof *self, NULL, read_strips);
    if (!self)
        return NULL;
    rows_resize(&self->rows, width, height);
    self->rows.channels = channels;
    self->supplier = supplier;
    self->context = context;
    return &self->rows;
}

typedef struct {
    rows rows;
    uint8_t *line;
} grey;

static row read_grey(rows *picture, uint32_t y) {
    grey *self = (grey *)picture;
    row found = picture->source->read(picture->source, y);
    if (!found.pixels)
        return found;
    kernels->rgb_to_grey(self->line, found.pixels, picture->width);
    return (row){self->line, found.top, found.bottom};
}

rows *rows_grey(rows *source) {
    if (!source || source->channels == 1)
        return source;
    grey *self = rows_new(sizeof *self, source, read_grey);
    if (!self)
        return NULL;
    self->rows.channels = 1;
    self->line = rows_allocate(&self->rows, source->width);
    return rows_unless_failed(&self->rows, !self->line);
}

typedef struct {
    rows rows;
    bool flip_x, flip_y;
    uint8_t *line;
} mirrored;

static void reverse(uint8_t *restrict to, const uint8_t *from, size_t width, size_t channels) {
    size_t x = 0;
    if (channels == 3) {
        /* Moving four bytes is one instruction. The last pixel has no fourth to read. */
        memcpy(to, from + (width - 1) * 3, 3);
        for (x = 1; x < width; x++)
            memcpy(to + x * 3, from + (width - 1 - x) * 3, 4);
        return;
    }
    for (uint64_t eight; x + 8 <= width; x += 8) {
        memcpy(&eight, from + width - x - 8, 8);
        eight = __builtin_bswap64(eight);
        memcpy(to + x, &eight, 8);
    }
    for (; x < width; x++)
        to[x] = from[width - 1 - x];
}

static row read_mirrored(rows *picture, uint32_t y) {
    mirrored *self = (mirrored *)picture;
    uint32_t height = picture->height;
    row found = picture->source->read(picture->source, self->flip_y ? height - 1 - y : y);
    if (found.pixels && self->flip_x) {
        reverse(self->line, found.pixels, picture->width, picture->channels);
        found.pixels = self->line;
    }
    return self->flip_y ? (row){found.pixels, height - found.bottom, height - found.top} : found;
}

rows *rows_mirrored(rows *source, bool flip_x, bool flip_y) {
    if (!source || (!flip_x && !flip_y))
        return source;
    mirrored *self = rows_new(sizeof *self, source, read_mirrored);
    if (!self)
        return NULL;
    self->flip_x = flip_x;
    self->flip_y = flip_y;
    self->line = rows_allocate(&self->rows, (size_t)source->width * source->channels);
    return rows_unless_failed(&self->rows, !self->line);
}

typedef struct {
    rows rows;
    rectangle part;
} cropped;

static row read_cropped(rows *picture, uint32_t y) {
    rectangle part = ((cropped *)picture)->part;
    row found = picture->source->read(picture->source, part.y + y);
    if (!found.pixels)
        return found;
    uint32_t bottom = found.bottom - part.y;
    return (row){found.pixels + (size_t)part.x * picture->channels,
                 found.top > part.y ? found.top - part.y : 0,
                 bottom < part.height ? bottom : part.height};
}

rows *rows_cropped(rows *source, rectangle part) {
    if (!source || (part.width == source->width && part.height == source->height))
        return source;
    cropped *self = rows_new(sizeof *self, source, read_cropped);
    if (!self)
        return NULL;
    rows_resize(&self->rows, part.width, part.height);
    self->part = part;
    return &self->rows;
}

/* Rows of the source that are turned together, so that each write fills a cache line. */
#define BATCH 64

typedef struct {
    rows rows;
    uint8_t *turned, *batch;
    uint32_t capacity, top, bottom; /* of `turned`, in rows */
} transposed;

static inline __attribute__((always_inline)) void turn_batch(transposed *self, size_t x,
                                                             size_t count, size_t channels) {
    size_t held = self->bottom - self->top, stride = self->rows.width * channels;
    for (size_t y = 0; y < held; y++) {
        uint8_t *restrict to = self->turned + y * stride + x * channels;
        const uint8_t *restrict from = self->batch + y * channels;
        for (size_t i = 0; i < count; i++)
            memcpy(to + i * channels, from + i * held * channels, channels);
    }
}

static bool turn_columns(transposed *self) {
    rows *source = self->rows.source;
    size_t channels = source->channels, size = (self->bottom - self->top) * channels;
    source->left = self->top;
    source->right = self->bottom;
    row found = {0};
    for (uint32_t y = 0; y < source->height; y++) {
        if (y >= found.bottom && !(found = source->read(source, y)).pixels)
            return false;
        memcpy(self->batch + y % BATCH * size, found.pixels + self->top * channels, size);
        if (y % BATCH < BATCH - 1 && y < source->height - 1)
            continue;
        if (channels == 1)
            turn_batch(self, y - y % BATCH, y % BATCH + 1, 1);
        else
            turn_batch(self, y - y % BATCH, y % BATCH + 1, 3);
    }
    return true;
}

static row read_transposed(rows *picture, uint32_t y) {
    transposed *self = (transposed *)picture;
    if (y < self->top || y >= self->bottom) {
        self->top = y;
        self->bottom = y + self->capacity < picture->height ? y + self->capacity : picture->height;
        if (!turn_columns(self))
            return (row){0};
    }
    size_t stride = (size_t)picture->width * picture->channels;
    return (row){self->turned + (y - self->top) * stride, y, y + 1};
}

rows *rows_transposed(rows *source, size_t memory) {
    transposed *self = source ? rows_new(sizeof *self, source, read_transposed) : NULL;
    if (!self)
        return NULL;
    rows_resize(&self->rows, source->height, source->width);
    size_t stride = (size_t)source->height * source->channels;
    size_t passes = stride * source->width / memory + 1;
    self->capacity = (uint32_t)((source->width + passes - 1) / passes);
    self->turned = rows_allocate(&self->rows, self->capacity * stride);
    self->batch = rows_allocate(&self->rows, (size_t)BATCH * self->capacity * source->channels);
    return rows_unless_failed(&self->rows, !self->turned || !self->batch);
}
