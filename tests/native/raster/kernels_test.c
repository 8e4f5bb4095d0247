/* Checks the kernels that this processor chooses against the scalar ones, and prints their name. */
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernels/kernels.h"
#include "kernels/runs.h"
#include "stages/sheet.h"

static const kernel_set *chosen;
static void *allocated[64];
static size_t allocated_count;

static unsigned below(unsigned limit) {
    return (unsigned)random() % limit;
}

/* Noise, runs, and solid black and white. Sized exactly, so that the sanitizer sees an overrun. */
static uint8_t *sample(size_t size) {
    uint8_t *bytes = allocated[allocated_count++] = malloc(size);
    unsigned kind = below(4), period = below(2) ? 1 : 3;
    for (size_t i = 0; i < size; i++) {
        bool repeats = kind && i >= period && below(kind == 1 ? 4 : 200);
        bytes[i] = repeats ? bytes[i - period] : kind == 3 ? 255 * below(2) : below(256);
    }
    return bytes;
}

static const uint8_t *padded_line(size_t width) {
    uint8_t *line = sample(1 + width + SLACK);
    line[0] = 255;
    memset(line + 1 + width, 255, SLACK);
    return line + 1;
}

#define SAME_BYTES(size, slack, kernel, ...)                                                       \
    do {                                                                                           \
        void *expected = sample((size) + (slack)), *got = sample((size) + (slack));                \
        scalar_kernels.kernel(expected, __VA_ARGS__);                                              \
        chosen->kernel(got, __VA_ARGS__);                                                          \
        assert(!memcmp(expected, got, size) && #kernel);                                           \
    } while (0)

static void check_kernels(size_t width) {
    neighbourhood grey = {padded_line(width), padded_line(width), padded_line(width)};
    uint8_t *thresholds = sample(SCREEN_SIZE), edge = (uint8_t)below(256),
            *bits = sample(width + 4);
    for (size_t i = 0; i < SCREEN_SIZE; i++)
        thresholds[i] += !thresholds[i];
    SAME_BYTES((width + 31) / 32 * 4, 0, halftone, grey, thresholds, edge, width);
    assert(scalar_kernels.halftone(bits, grey, thresholds, edge, width) ==
           chosen->halftone(bits, grey, thresholds, edge, width));

    const uint8_t *exact = sample(width), *rgb = sample(3 * width);
    SAME_BYTES((width / 64 + 1) * 8, 0, find_equal, grey.line, 1 + width % 2 * 2, width / 64 + 1);
    SAME_BYTES(width, 0, rgb_to_grey, rgb, width);
    SAME_BYTES(3 * width, 0, grey_to_rgb, exact, width);
    SAME_BYTES(8 * width, 0, bits_to_grey, exact, width);

    const uint8_t *lines[] = {grey.above, grey.line, grey.below, grey.line, grey.above, grey.below};
    int16_t weights[6];
    for (size_t i = 0; i < 6; i++)
        weights[i] = (int16_t)((int)below(20000) - 6000);
    size_t taps = 2 + 2 * below(3);
    SAME_BYTES(width, SLACK, blend, lines, weights, taps, width);

    stretch_block blocks[3];
    for (stretch_block *block = blocks; block < blocks + 3; block++) {
        block->start = below((unsigned)width);
        for (size_t i = 0; i < 64; i++) {
            block->from[i / 32][i % 32] = (uint8_t)below(16);
            block->weights[i / 32][i % 32] = (int16_t)((int)below(20000) - 6000);
        }
    }
    size_t step = 1 + below(16);
    SAME_BYTES(2 * step + 16, 0, stretch, grey.line, blocks, 1 + width % 2, 3, step);

    uint8_t ink[48], *once = sample(width), *twice = memcpy(sample(width), once, width);
    for (size_t i = 0; i < sizeof ink; i++)
        ink[i] = rgb[i % 3];
    scalar_kernels.stamp(once, exact, ink, width / 16 * 16);
    chosen->stamp(twice, exact, ink, width / 16 * 16);
    assert(!memcmp(once, twice, width));
}

static void check_packing(line_shape shape) {
    size_t size = shape.units * shape.unit_size;
    uint8_t *line = sample(size + SLACK), *again = sample(size + SLACK);
    uint8_t *packed = sample(packed_bound(shape) + SLACK), *end = pack_line(packed, line, shape);
    assert((size_t)(end - packed) <= packed_bound(shape));
    assert(skip_line(packed, end, shape) == end);
    assert(unpack_line(again, packed, end, shape) == end && !memcmp(line, again, size));
    assert(!skip_line(packed, end - 1, shape) && !unpack_line(again, packed, end - 1, shape));
}

static void check_color(size_t width) {
    uint8_t *line = sample(3 * width + SLACK);
    scalar_kernels.grey_to_rgb(line, sample(width), width);
    assert(!has_color(line, width));
    line[below(2) ? below(3 * (unsigned)width) : 3 * width - 1] ^= 1;
    assert(has_color(line, width));
}

static bool supply(void *whole, uint32_t y, strip *out) {
    (void)y;
    *out = *(strip *)whole;
    return true;
}

/* Every stage in a row, with either set of kernels, gives the same packed side. */
static void check_pipeline(void) {
    enum { ROOM = 100000 };
    uint32_t width = 1 + below(90), height = 1 + below(40), channels = below(2) ? 1 : 3;
    strip whole = {sample(width * height * channels), width * channels, 0, height};
    rectangle part = {below(9), below(9), 1 + below(120), 1 + below(60)};
    side_shape shape = {130, 130, (uint32_t[]){1, 8, 24}[below(3)]};
    side_style style = {.edge = (uint8_t)below(256), .diffuse = below(2)};
    for (int level = 0; level < 256; level++)
        style.tone[level] = (uint8_t)(level * level / 255);
    unsigned turn = below(8), filter = below(3);
    uint8_t *packed[2];
    size_t sizes[2];
    for (int i = 0; i < 2; i++) {
        kernels = i ? chosen : &scalar_kernels;
        rows *picture = rows_from_strips(width, height, channels, supply, &whole);
        picture =
            rows_mirrored(shape.depth == 24 ? picture : rows_grey(picture), turn & 1, turn & 2);
        picture = rows_scaled(picture, part.x + part.width, part.y + part.height, part, filter);
        picture = turn & 4 ? rows_transposed(picture, 3000) : picture;
        packed[i] = allocated[allocated_count++] = malloc(ROOM);
        outlet out = {packed[i], packed[i] + ROOM, NULL, false};
        assert(draw_side(shape, &style, &(layer){picture, 3, 5}, 1, &out));
        sizes[i] = (size_t)(out.at - packed[i]);
        rows_free(picture);
    }
    assert(sizes[0] == sizes[1] && !memcmp(packed[0], packed[1], sizes[0]));
}

int main(void) {
    chosen = kernels;
    for (size_t width = 1; width < 700; width++) {
        check_kernels(width);
        check_packing((line_shape){width, 1, -1});
        check_packing((line_shape){width, 3, -1});
        check_color(width);
        check_pipeline();
        while (allocated_count)
            free(allocated[--allocated_count]);
    }
    puts(chosen->name);
    return 0;
}
