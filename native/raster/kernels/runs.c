#include "runs.h"

#include <string.h>

#include "kernels.h"

/* Each function is compiled once for each common unit size, which is then a constant. */
#define SPECIALISED static inline __attribute__((always_inline))
#define MAX_WORDS (MAX_SIDE_WIDTH * 3 / 64 + 4)
#define MAX_RUN 128
#define REST_IS_WHITE 128

/* Of three words in a row with a bit for each byte, the bits of the first byte of a pixel. */
static const uint64_t pixel_starts[] = {0x9249249249249249, 0x4924924924924924, 0x2492492492492492};

/* Copies in whole vectors: for short runs, that beats a call to memcpy. */
SPECIALISED void copy_roughly(uint8_t *to, const uint8_t *from, size_t size) {
    size_t at = 0;
    do
        memcpy(to + at, from + at, 32);
    while ((at += 32) < size);
}

/* The first bit from `at` on that differs from `unwanted`. There must be one. */
SPECIALISED size_t next_bit(const uint64_t *bits, size_t at, uint64_t unwanted) {
    size_t word = at / 64;
    uint64_t found = (bits[word] ^ unwanted) & (UINT64_MAX << at % 64);
    while (!found)
        found = bits[++word] ^ unwanted;
    return word * 64 + (size_t)__builtin_ctzll(found);
}

/* Marks where a run is worth starting: at three equal bytes, or two equal pixels of three. */
SPECIALISED void find_starts(uint64_t *starts, const uint64_t *equal, size_t words, size_t unit) {
    for (size_t word = 0; word < words; word++) {
        uint64_t here = equal[word], next = equal[word + 1];
        starts[word] = here & (here >> 1 | next << 63);
        if (unit == 3)
            starts[word] &= here >> 2 | next << 62;
    }
    for (size_t word = 0; unit == 3 && word < words; word += 3)
        for (size_t phase = 0; phase < 3; phase++)
            starts[word + phase] &= pixel_starts[phase];
}

SPECIALISED uint8_t *pack(uint8_t *out, const uint8_t *line, size_t units, size_t unit) {
    uint64_t equal[MAX_WORDS], starts[MAX_WORDS];
    size_t size = units * unit, last = size - unit, words = last / 64 + 1;
    kernels->find_equal(equal, line, unit, words);
    equal[words - 1] &= ((uint64_t)1 << last % 64) - 1;
    equal[words] = starts[words] = starts[words + 1] = 0;
    find_starts(starts, equal, words, unit);
    starts[size / 64] |= (uint64_t)1 << size % 64;
    for (size_t at = 0; at < size;) {
        size_t start = next_bit(starts, at, 0);
        while (at < start) {
            size_t count = (start - at) / unit < MAX_RUN ? (start - at) / unit : MAX_RUN;
            *out++ = (uint8_t)(257 - count); /* one unit wraps to 0, which means just that */
            copy_roughly(out, line + at, count * unit);
            out += count * unit;
            at += count * unit;
        }
        if (at == size)
            break;
        size_t left = (next_bit(equal, at, UINT64_MAX) - at) / unit + 1;
        at += left * unit;
        for (size_t count; left; left -= count, out += 1 + unit) {
            count = left < MAX_RUN ? left : MAX_RUN;
            out[0] = (uint8_t)(count - 1);
            memcpy(out + 1, line + start, 4);
        }
    }
    return out;
}

uint8_t *pack_line(uint8_t *packed, const uint8_t *line, line_shape shape) {
    return shape.unit_size == 1 ? pack(packed, line, shape.units, 1)
                                : pack(packed, line, shape.units, 3);
}

bool has_color(const uint8_t *line, size_t width) {
    uint64_t equal[MAX_WORDS], differs = 0;
    size_t size = width * 3, words = size / 64 + 1;
    kernels->find_equal(equal, line, 1, words);
    equal[words - 1] |= UINT64_MAX << size % 64;
    equal[words] = equal[words + 1] = UINT64_MAX;
    /* A pixel's last byte may differ from the next, which is another pixel's. */
    for (size_t word = 0; word < words; word += 3)
        differs |= ~(equal[word] | pixel_starts[1]) | ~(equal[word + 1] | pixel_starts[2]) |
                   ~(equal[word + 2] | pixel_starts[0]);
    return differs;
}

SPECIALISED void fill(uint8_t *to, const uint8_t *pixel, size_t size, size_t unit) {
    if (unit == 1 || (unit == 3 && pixel[0] == pixel[1] && pixel[1] == pixel[2])) {
        uint8_t value = pixel[0];
        size_t at = 0;
        do
            memset(to + at, value, 64);
        while ((at += 64) < size);
    } else if (unit == 3) {
        uint8_t pattern[16];
        for (size_t i = 0; i < sizeof pattern; i++)
            pattern[i] = pixel[i % 3];
        for (size_t at = 0; at < size; at += 15)
            memcpy(to + at, pattern, 16);
    } else {
        for (size_t at = 0; at < size; at += unit)
            memcpy(to + at, pixel, 8);
    }
}

SPECIALISED const uint8_t *unpack(uint8_t *line, const uint8_t *packed, const uint8_t *end,
                                  line_shape shape, size_t unit) {
    for (size_t left = shape.units * unit; left;) {
        if (packed == end)
            return NULL;
        size_t code = *packed++;
        if (code == REST_IS_WHITE) {
            memset(line, shape.white, left);
            return shape.white < 0 ? NULL : packed;
        }
        size_t size = (code < 128 ? code + 1 : 257 - code) * unit;
        size_t stored = code < 128 ? unit : size;
        if (size > left || stored > (size_t)(end - packed))
            return NULL;
        if (code < 128)
            fill(line, packed, size, unit);
        else
            copy_roughly(line, packed, size);
        packed += stored;
        line += size;
        left -= size;
    }
    return packed;
}

const uint8_t *unpack_line(uint8_t *line, const uint8_t *packed, const uint8_t *end,
                           line_shape shape) {
    if (shape.unit_size == 1)
        return unpack(line, packed, end, shape, 1);
    if (shape.unit_size == 3)
        return unpack(line, packed, end, shape, 3);
    return unpack(line, packed, end, shape, shape.unit_size);
}

SPECIALISED const uint8_t *skip(const uint8_t *packed, const uint8_t *end, line_shape shape,
                                size_t unit) {
    size_t at = 0, size = (size_t)(end - packed), units = 0;
    while (units < shape.units) {
        if (at >= size)
            return NULL;
        size_t code = packed[at];
        if (code == REST_IS_WHITE)
            return shape.white < 0 ? NULL : packed + at + 1;
        size_t count = code < 128 ? code + 1 : 257 - code;
        at += 1 + (code < 128 ? unit : count * unit);
        units += count;
    }
    return units == shape.units && at <= size ? packed + at : NULL;
}

const uint8_t *skip_line(const uint8_t *packed, const uint8_t *end, line_shape shape) {
    if (shape.unit_size == 1)
        return skip(packed, end, shape, 1);
    if (shape.unit_size == 3)
        return skip(packed, end, shape, 3);
    return skip(packed, end, shape, shape.unit_size);
}
