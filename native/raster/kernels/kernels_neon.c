#include "kernels.h"

#if defined(__aarch64__)
#include <arm_neon.h>
#include <string.h>

#define HIGHEST_FIRST vreinterpretq_u8_u64(vdupq_n_u64(0x0102040810204080))
#define LOWEST_FIRST vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201))

static inline uint8x16_t dots_16(neighbourhood grey, const uint8_t *thresholds, uint8_t edge,
                                 size_t x, uint8x16_t *midtones) {
    uint8x16_t value = vld1q_u8(grey.line + x);
    uint8x16_t left = vld1q_u8(grey.line + x - 1), right = vld1q_u8(grey.line + x + 1);
    uint8x16_t above = vld1q_u8(grey.above + x), below = vld1q_u8(grey.below + x);
    uint8x16_t high = vmaxq_u8(vmaxq_u8(left, right), vmaxq_u8(above, below));
    uint8x16_t low = vminq_u8(vminq_u8(left, right), vminq_u8(above, below));
    uint8x16_t sharp = vcgtq_u8(vsubq_u8(high, low), vdupq_n_u8(edge));
    uint8x16_t threshold = vbslq_u8(sharp, vdupq_n_u8(128), vld1q_u8(thresholds + x % SCREEN_SIZE));
    *midtones = vorrq_u8(*midtones, vminq_u8(value, vmvnq_u8(value)));
    return vandq_u8(vcltq_u8(value, threshold), HIGHEST_FIRST);
}

static bool halftone(uint8_t *bits, neighbourhood grey, const uint8_t *thresholds, uint8_t edge,
                     size_t width) {
    uint8x16_t midtones = vdupq_n_u8(0);
    for (size_t x = 0; x < width; x += 32) {
        uint8x16_t first = dots_16(grey, thresholds, edge, x, &midtones);
        uint8x16_t sum = vpaddq_u8(first, dots_16(grey, thresholds, edge, x + 16, &midtones));
        sum = vpaddq_u8(sum, sum);
        uint32_t dots = vgetq_lane_u32(vreinterpretq_u32_u8(vpaddq_u8(sum, sum)), 0);
        memcpy(bits + x / 8, &dots, 4);
    }
    return vmaxvq_u8(midtones) != 0;
}

static inline uint8x16_t equal_16(const uint8_t *bytes, size_t step) {
    return vandq_u8(vceqq_u8(vld1q_u8(bytes), vld1q_u8(bytes + step)), LOWEST_FIRST);
}

static void find_equal(uint64_t *bits, const uint8_t *bytes, size_t step, size_t words) {
    for (size_t word = 0; word < words; word++, bytes += 64) {
        uint8x16_t sum =
            vpaddq_u8(vpaddq_u8(equal_16(bytes, step), equal_16(bytes + 16, step)),
                      vpaddq_u8(equal_16(bytes + 32, step), equal_16(bytes + 48, step)));
        bits[word] = vgetq_lane_u64(vreinterpretq_u64_u8(vpaddq_u8(sum, sum)), 0);
    }
}

static inline uint8x8_t luma(uint8x8_t red, uint8x8_t green, uint8x8_t blue) {
    uint16x8_t sum = vmlal_u8(vmull_u8(red, vdup_n_u8(38)), green, vdup_n_u8(75));
    return vrshrn_n_u16(vmlal_u8(sum, blue, vdup_n_u8(15)), 7);
}

static void rgb_to_grey(uint8_t *grey, const uint8_t *rgb, size_t width) {
    size_t x = 0;
    for (; x + 16 <= width; x += 16, rgb += 48) {
        uint8x16x3_t pixels = vld3q_u8(rgb);
        uint8x16_t red = pixels.val[0], green = pixels.val[1], blue = pixels.val[2];
        vst1q_u8(grey + x,
                 vcombine_u8(luma(vget_low_u8(red), vget_low_u8(green), vget_low_u8(blue)),
                             luma(vget_high_u8(red), vget_high_u8(green), vget_high_u8(blue))));
    }
    scalar_kernels.rgb_to_grey(grey + x, rgb, width - x);
}

static void grey_to_rgb(uint8_t *rgb, const uint8_t *grey, size_t width) {
    size_t x = 0;
    for (; x + 16 <= width; x += 16, rgb += 48) {
        uint8x16_t pixels = vld1q_u8(grey + x);
        uint8x16x3_t thrice = {{pixels, pixels, pixels}};
        vst3q_u8(rgb, thrice);
    }
    scalar_kernels.grey_to_rgb(rgb, grey + x, width - x);
}

static void bits_to_grey(uint8_t *grey, const uint8_t *bits, size_t bytes) {
    size_t at = 0;
    for (; at + 2 <= bytes; at += 2, grey += 16) {
        uint8x16_t dots = vcombine_u8(vdup_n_u8(bits[at]), vdup_n_u8(bits[at + 1]));
        vst1q_u8(grey, vceqzq_u8(vandq_u8(dots, HIGHEST_FIRST)));
    }
    scalar_kernels.bits_to_grey(grey, bits + at, bytes - at);
}

static inline int16x8_t widen(uint8x8_t bytes) {
    return vreinterpretq_s16_u16(vmovl_u8(bytes));
}

static inline uint8x8_t narrow(int32x4_t low, int32x4_t high) {
    return vqmovun_s16(vqrshrn_high_n_s32(vqrshrn_n_s32(low, WEIGHT_BITS), high, WEIGHT_BITS));
}

static void blend(uint8_t *out, const uint8_t *const *lines, const int16_t *weights, size_t taps,
                  size_t size) {
    for (size_t x = 0; x < size; x += 16) {
        int32x4_t sums[4] = {0};
        for (size_t tap = 0; tap < taps; tap++) {
            uint8x16_t bytes = vld1q_u8(lines[tap] + x);
            int16x8_t low = widen(vget_low_u8(bytes)), high = widen(vget_high_u8(bytes));
            sums[0] = vmlal_n_s16(sums[0], vget_low_s16(low), weights[tap]);
            sums[1] = vmlal_high_n_s16(sums[1], low, weights[tap]);
            sums[2] = vmlal_n_s16(sums[2], vget_low_s16(high), weights[tap]);
            sums[3] = vmlal_high_n_s16(sums[3], high, weights[tap]);
        }
        vst1q_u8(out + x, vcombine_u8(narrow(sums[0], sums[1]), narrow(sums[2], sums[3])));
    }
}

static void stretch(uint8_t *out, const uint8_t *source, const stretch_block *blocks, size_t pairs,
                    size_t count, size_t step) {
    for (const stretch_block *block = blocks; block < blocks + count; block++, out += step) {
        uint8x16_t near = vld1q_u8(source + block->start);
        for (size_t half = 0; half < 32; half += 16) {
            int32x4_t low = vdupq_n_s32(0), high = low;
            for (size_t pair = 0; pair < pairs; pair++) {
                uint8x8x2_t from = vld2_u8(block->from[pair] + half);
                int16x8x2_t weights = vld2q_s16(block->weights[pair] + half);
                for (int tap = 0; tap < 2; tap++) {
                    int16x8_t values = widen(vqtbl1_u8(near, from.val[tap]));
                    low = vmlal_s16(low, vget_low_s16(values), vget_low_s16(weights.val[tap]));
                    high = vmlal_high_s16(high, values, weights.val[tap]);
                }
            }
            vst1_u8(out + half / 2, narrow(low, high));
        }
    }
}

static inline uint8x8_t over_255(uint16x8_t sum) {
    return vraddhn_u16(sum, vrshrq_n_u16(sum, 8));
}

static void stamp(uint8_t *onto, const uint8_t *light, const uint8_t ink[48], size_t size) {
    for (size_t at = 0, phase = 0; at < size; at += 16, phase = phase == 32 ? 0 : phase + 16) {
        uint8x16_t kept = vld1q_u8(light + at), rest = vmvnq_u8(kept);
        uint8x16_t under = vld1q_u8(onto + at), color = vld1q_u8(ink + phase);
        uint16x8_t low = vmlal_u8(vmull_u8(vget_low_u8(under), vget_low_u8(kept)),
                                  vget_low_u8(color), vget_low_u8(rest));
        uint16x8_t high = vmlal_high_u8(vmull_high_u8(under, kept), color, rest);
        vst1q_u8(onto + at, vcombine_u8(over_255(low), over_255(high)));
    }
}

const kernel_set neon_kernels = {"neon",       halftone, find_equal, rgb_to_grey, grey_to_rgb,
                                 bits_to_grey, blend,    stretch,    stamp};
#endif
