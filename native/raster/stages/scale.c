/* Resampling: along each source row as it arrives, then down a ring of those rows. */
#include <math.h>
#include <string.h>

#include "kernels/kernels.h"
#include "rows.h"

#define SMALLEST_BLOCK 3

typedef struct {
    scale_filter filter;
    uint32_t size; /* of the source */
    uint32_t skip; /* results before the wanted part */
    uint32_t taps; /* even; those past the source's end weigh nothing */
    double step;   /* source pixels to one result */
    double radius;
} axis;

typedef struct {
    rows rows;
    axis across, down;
    /* Along a row: a start and weights for each column, and the same in blocks where they fit. */
    uint32_t *starts;
    int16_t *column_weights;
    stretch_block *blocks;
    size_t block_size; /* results in each */
    uint8_t *padded;   /* the source's row, with slack */
    /* The last `down.taps` distinct source rows, resampled along their length. */
    uint8_t *ring;
    row *held;
    uint32_t newest, held_left, held_right;
    size_t stride;
    const uint8_t **window;
    int16_t *row_weights;
} scaled;

static axis make_axis(uint32_t from, uint32_t to, uint32_t skip, scale_filter filter) {
    double step = (double)from / to;
    if (from == to)
        filter = FILTER_NEAREST;
    else if (filter == FILTER_NEAREST && step > 1)
        filter = FILTER_LINEAR; /* dropping pixels would drop thin lines */
    double radius = (filter == FILTER_CUBIC ? 2 : 1) * fmax(step, 1);
    uint32_t taps = filter == FILTER_NEAREST ? 2 : (uint32_t)ceil(radius) * 2;
    return (axis){filter, from, skip, taps, step, radius};
}

/* A triangle, or the Catmull-Rom spline. */
static double response(const axis *axis, double distance) {
    double x = fabs(distance) / fmax(axis->step, 1);
    if (axis->filter == FILTER_LINEAR)
        return fmax(1 - x, 0);
    return x < 1 ? (1.5 * x - 2.5) * x * x + 1 : x < 2 ? ((2.5 - 0.5 * x) * x - 4) * x + 2 : 0;
}

/* Fills in the weights of result `index`, and returns the first source pixel they apply to. */
static uint32_t weigh(const axis *axis, uint32_t index, int16_t *weights) {
    double centre = ((double)axis->skip + index + 0.5) * axis->step;
    memset(weights, 0, axis->taps * sizeof *weights);
    if (axis->filter == FILTER_NEAREST) {
        weights[0] = 1 << WEIGHT_BITS;
        return (uint32_t)fmin(centre, axis->size - 1);
    }
    uint32_t start = (uint32_t)fmax(floor(centre - axis->radius + 0.5), 0);
    uint32_t count = axis->size - start < axis->taps ? axis->size - start : axis->taps;
    double total = 0, sum = 0;
    for (uint32_t tap = 0; tap < count; tap++)
        total += response(axis, start + tap + 0.5 - centre);
    /* Rounding the running sum keeps the total exact, so that flat areas stay flat. */
    long given = 0;
    for (uint32_t tap = 0; tap < count; tap++) {
        sum += response(axis, start + tap + 0.5 - centre);
        long due = lrint(sum / total * (1 << WEIGHT_BITS));
        weights[tap] = (int16_t)(due - given);
        given = due;
    }
    return start;
}

/* Returns false where a block's results need more than sixteen bytes of source. */
static bool make_blocks(scaled *self) {
    size_t channels = self->rows.channels, taps = self->across.taps, size = self->block_size;
    for (size_t at = 0; at < self->rows.width * channels; at++) {
        stretch_block *block = &self->blocks[at / size];
        size_t x = at / channels;
        if (at % size == 0)
            block->start = (uint32_t)(self->starts[x] * channels);
        for (size_t tap = 0; tap < taps; tap++) {
            size_t from = (self->starts[x] + tap) * channels + at % channels - block->start;
            int16_t weight = self->column_weights[x * taps + tap];
            if (weight && from >= 16)
                return false;
            block->from[tap / 2][at % size * 2 + tap % 2] = weight ? (uint8_t)from : 0;
            block->weights[tap / 2][at % size * 2 + tap % 2] = weight;
        }
    }
    return true;
}

static inline __attribute__((always_inline)) void resample(const scaled *self,
                                                           uint8_t *restrict out, size_t channels) {
    size_t taps = self->across.taps;
    for (size_t x = self->rows.left; x < self->rows.right; x++) {
        const uint8_t *from = self->padded + self->starts[x] * channels;
        const int16_t *weights = self->column_weights + x * taps;
        int32_t sums[3] = {0};
        for (size_t tap = 0; tap < taps; tap++)
            for (size_t channel = 0; channel < channels; channel++)
                sums[channel] += from[tap * channels + channel] * weights[tap];
        for (size_t channel = 0; channel < channels; channel++)
            out[x * channels + channel] = weighted_byte(sums[channel]);
    }
}

static void scale_along(scaled *self, uint8_t *out, const uint8_t *pixels) {
    size_t channels = self->rows.channels;
    memcpy(self->padded, pixels, self->across.size * channels);
    if (self->blocks) {
        size_t size = self->block_size, first = self->rows.left * channels / size;
        size_t count = (self->rows.right * channels + size - 1) / size - first;
        kernels->stretch(out + first * size, self->padded, self->blocks + first,
                         self->across.taps / 2, count, size);
    } else if (channels == 1) {
        resample(self, out, 1);
    } else {
        resample(self, out, 3);
    }
}

/* Source row y, scaled along its length. Rows are asked for in order, so the oldest can go. */
static row source_row(scaled *self, uint32_t y) {
    uint32_t taps = self->down.taps;
    for (uint32_t age = 0; age < taps; age++) {
        row held = self->held[(self->newest + taps - age) % taps];
        if (y >= held.bottom)
            break;
        if (y >= held.top)
            return held;
    }
    row found = self->rows.source->read(self->rows.source, y);
    if (!found.pixels)
        return found;
    self->newest = (self->newest + 1) % taps;
    uint8_t *line = self->ring + self->newest * self->stride;
    scale_along(self, line, found.pixels);
    return self->held[self->newest] = (row){line, found.top, found.bottom};
}

/* The end of the results, from y on, that draw only on source rows above `bottom`. */
static uint32_t last_within(const scaled *self, uint32_t y, uint32_t bottom) {
    const axis *down = &self->down;
    double reach = down->filter == FILTER_NEAREST ? 0 : down->radius;
    double end = ceil((bottom - reach) / down->step - 0.501) - down->skip;
    if (bottom >= down->size || end >= self->rows.height)
        return self->rows.height;
    return end > y ? (uint32_t)end : y + 1;
}

static row read_scaled(rows *picture, uint32_t y) {
    scaled *self = (scaled *)picture;
    uint32_t taps = self->down.taps, start = weigh(&self->down, y, self->row_weights);
    if (picture->left != self->held_left || picture->right != self->held_right) {
        memset(self->held, 0, taps * sizeof *self->held);
        self->held_left = picture->left;
        self->held_right = picture->right;
    }
    uint32_t used = taps;
    while (!self->row_weights[used - 1])
        used--;
    row first = source_row(self, start), found = first;
    if (!first.pixels)
        return first;
    if (start + used <= first.bottom)
        return (row){first.pixels, y, last_within(self, y, first.bottom)};
    size_t left = (size_t)picture->left * picture->channels;
    for (uint32_t tap = 0; tap < taps; tap++) {
        if (tap < used && start + tap >= found.bottom &&
            !(found = source_row(self, start + tap)).pixels)
            return found;
        self->window[tap] = found.pixels + left;
    }
    uint8_t *out = self->ring + taps * self->stride;
    kernels->blend(out + left, self->window, self->row_weights, used + used % 2,
                   (size_t)picture->right * picture->channels - left);
    return (row){out, y, y + 1};
}

rows *rows_scaled(rows *source, uint32_t width, uint32_t height, rectangle part,
                  scale_filter filter) {
    if (!source || (width == source->width && height == source->height))
        return rows_cropped(source, part);
    scaled *self = rows_new(sizeof *self, source, read_scaled);
    if (!self)
        return NULL;
    rows *picture = &self->rows;
    rows_resize(picture, part.width, part.height);
    self->across = make_axis(source->width, width, part.x, filter);
    self->down = make_axis(source->height, height, part.y, filter);
    size_t channels = source->channels, across = self->across.taps, down = self->down.taps;
    self->stride = (part.width * channels + 63) / 64 * 64 + SLACK;
    self->starts = rows_allocate(picture, part.width * sizeof *self->starts);
    self->column_weights = rows_allocate(picture, part.width * across * sizeof(int16_t));
    self->blocks = rows_allocate(picture, self->stride / SMALLEST_BLOCK * sizeof *self->blocks);
    self->padded = rows_allocate(picture, (source->width + across) * channels);
    self->ring = rows_allocate(picture, (down + 1) * self->stride);
    self->held = rows_allocate(picture, down * sizeof *self->held);
    self->window = rows_allocate(picture, down * sizeof *self->window);
    self->row_weights = rows_allocate(picture, down * sizeof *self->row_weights);
    for (size_t i = 0; i < picture->allocation_count; i++)
        if (!picture->allocations[i])
            return rows_unless_failed(picture, true);
    for (uint32_t x = 0; x < part.width; x++)
        self->starts[x] = weigh(&self->across, x, self->column_weights + x * across);
    self->block_size = across <= 4 ? 16 : 0;
    while (self->block_size >= SMALLEST_BLOCK && !make_blocks(self))
        self->block_size--;
    if (self->block_size < SMALLEST_BLOCK)
        self->blocks = NULL;
    return picture;
}
