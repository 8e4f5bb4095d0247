/* The inner loops. Each has a scalar reference, which the vector forms match bit for bit. */
#ifndef PLATEN_KERNELS_H
#define PLATEN_KERNELS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define SCREEN_SIZE 128 /* the side of the square of halftone thresholds */
#define WEIGHT_BITS 14  /* a filter's weights add up to 1 << WEIGHT_BITS */
#define SLACK 128       /* bytes that may be touched beyond a line, where a function says so */

/* A line of grey and those above and below it, each with white from -1 to SLACK past its end. */
typedef struct {
    const uint8_t *above, *line, *below;
} neighbourhood;

/* Sixteen bytes of a resampled line: byte i mixes source[start + from[t][i]] over the taps t.
 * Taps are stored in pairs, each pair's members side by side, as multiply-add wants them. */
typedef struct {
    uint32_t start;
    uint8_t from[2][32];
    int16_t weights[2][32];
} stretch_block;

typedef struct {
    const char *name;
    /* Sets a bit, highest first, for each pixel below its threshold; that is 128 where the four
     * neighbours differ by more than `edge`. Works on whole groups of 32 pixels. Returns whether
     * any pixel was neither black nor white. */
    bool (*halftone)(uint8_t *bits, neighbourhood grey, const uint8_t *thresholds, uint8_t edge,
                     size_t width);
    /* Bit i, lowest first, says whether bytes i and i + step are equal. Reads into the slack. */
    void (*find_equal)(uint64_t *bits, const uint8_t *bytes, size_t step, size_t words);
    void (*rgb_to_grey)(uint8_t *grey, const uint8_t *rgb, size_t width);
    void (*grey_to_rgb)(uint8_t *rgb, const uint8_t *grey, size_t width);
    /* A set bit, highest first, becomes 0, and a clear one 255. */
    void (*bits_to_grey)(uint8_t *grey, const uint8_t *bits, size_t bytes);
    /* The weighted sum of an even number of lines. Reads and writes into the slack. */
    void (*blend)(uint8_t *out, const uint8_t *const *lines, const int16_t *weights, size_t taps,
                  size_t size);
    /* Resamples along a line, with one or two pairs of taps. Each block is written `step` bytes
     * after the last, over the rest of it. Reads and writes into the slack. */
    void (*stretch)(uint8_t *out, const uint8_t *source, const stretch_block *blocks, size_t pairs,
                    size_t count, size_t step);
    /* Keeps light/255 of each byte, and makes up the rest with ink, whose pattern repeats every
     * three bytes. Works on whole groups of 16 bytes. */
    void (*stamp)(uint8_t *onto, const uint8_t *light, const uint8_t ink[48], size_t size);
} kernel_set;

extern const kernel_set scalar_kernels;
/* The best that this processor runs. */
extern const kernel_set *kernels;

static inline uint8_t weighted_byte(int32_t sum) {
    int32_t value = (sum + (1 << (WEIGHT_BITS - 1))) >> WEIGHT_BITS;
    return value < 0 ? 0 : value > 255 ? 255 : (uint8_t)value;
}

static inline bool on_edge(neighbourhood grey, size_t x, uint8_t edge) {
    const uint8_t around[] = {*(grey.line + x - 1), grey.line[x + 1], grey.above[x], grey.below[x]};
    uint8_t low = 255, high = 0;
    for (int i = 0; i < 4; i++) {
        low = around[i] < low ? around[i] : low;
        high = around[i] > high ? around[i] : high;
    }
    return high - low > edge;
}

#endif
