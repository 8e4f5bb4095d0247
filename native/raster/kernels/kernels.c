#include "kernels.h"

#if defined(__aarch64__)
#include <sys/auxv.h>
#endif

static bool halftone(uint8_t *bits, neighbourhood grey, const uint8_t *thresholds, uint8_t edge,
                     size_t width) {
    bool midtones = false;
    for (size_t byte = 0; byte < (width + 31) / 32 * 4; byte++) {
        unsigned dots = 0;
        for (size_t x = byte * 8; x < byte * 8 + 8; x++) {
            uint8_t value = grey.line[x];
            bool midtone = value != 0 && value != 255;
            bool sharp = midtone && on_edge(grey, x, edge);
            dots = dots << 1 | (value < (sharp ? 128 : thresholds[x % SCREEN_SIZE]));
            midtones |= midtone;
        }
        bits[byte] = (uint8_t)dots;
    }
    return midtones;
}

static void find_equal(uint64_t *bits, const uint8_t *bytes, size_t step, size_t words) {
    for (size_t word = 0; word < words; word++, bytes += 64) {
        uint64_t equal = 0;
        for (size_t i = 0; i < 64; i++)
            equal |= (uint64_t)(bytes[i] == bytes[i + step]) << i;
        bits[word] = equal;
    }
}

static void rgb_to_grey(uint8_t *grey, const uint8_t *rgb, size_t width) {
    for (size_t x = 0; x < width; x++, rgb += 3)
        grey[x] = (uint8_t)((38 * rgb[0] + 75 * rgb[1] + 15 * rgb[2] + 64) >> 7);
}

static void grey_to_rgb(uint8_t *rgb, const uint8_t *grey, size_t width) {
    for (size_t x = 0; x < width; x++, rgb += 3)
        rgb[0] = rgb[1] = rgb[2] = grey[x];
}

static void bits_to_grey(uint8_t *grey, const uint8_t *bits, size_t bytes) {
    for (size_t x = 0; x < bytes * 8; x++)
        grey[x] = bits[x / 8] & (128 >> x % 8) ? 0 : 255;
}

static void blend(uint8_t *out, const uint8_t *const *lines, const int16_t *weights, size_t taps,
                  size_t size) {
    for (size_t x = 0; x < size; x++) {
        int32_t sum = 0;
        for (size_t tap = 0; tap < taps; tap++)
            sum += lines[tap][x] * weights[tap];
        out[x] = weighted_byte(sum);
    }
}

static void stretch(uint8_t *out, const uint8_t *source, const stretch_block *blocks, size_t pairs,
                    size_t count, size_t step) {
    for (const stretch_block *block = blocks; block < blocks + count; block++, out += step)
        for (size_t i = 0; i < 32; i += 2) {
            const uint8_t *near = source + block->start;
            int32_t sum = 0;
            for (size_t pair = 0; pair < pairs; pair++)
                sum += near[block->from[pair][i]] * block->weights[pair][i] +
                       near[block->from[pair][i + 1]] * block->weights[pair][i + 1];
            out[i / 2] = weighted_byte(sum);
        }
}

static void stamp(uint8_t *onto, const uint8_t *light, const uint8_t ink[48], size_t size) {
    for (size_t i = 0; i < size; i++)
        onto[i] = (uint8_t)((onto[i] * light[i] + ink[i % 3] * (255 - light[i]) + 127) / 255);
}

const kernel_set scalar_kernels = {"scalar",     halftone, find_equal, rgb_to_grey, grey_to_rgb,
                                   bits_to_grey, blend,    stretch,    stamp};
const kernel_set *kernels = &scalar_kernels;

__attribute__((constructor)) static void choose_kernels(void) {
#if defined(__x86_64__)
    extern const kernel_set avx2_kernels;
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2"))
        kernels = &avx2_kernels;
#elif defined(__aarch64__)
    extern const kernel_set neon_kernels;
    if (getauxval(AT_HWCAP) & HWCAP_ASIMD)
        kernels = &neon_kernels;
#endif
}
