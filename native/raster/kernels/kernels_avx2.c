#include "kernels.h"

#if defined(__x86_64__)
#include <immintrin.h>
#include <string.h>

#define AVX2 __attribute__((target("avx2")))
#define BOTH_LANES(...) _mm256_setr_epi8(__VA_ARGS__, __VA_ARGS__)

AVX2 static inline __m256i load(const void *from) {
    return _mm256_loadu_si256(from);
}

AVX2 static inline __m256i load_twice(const void *from) {
    return _mm256_broadcastsi128_si256(_mm_loadu_si128(from));
}

AVX2 static bool halftone(uint8_t *bits, neighbourhood grey, const uint8_t *thresholds,
                          uint8_t edge, size_t width) {
    const __m256i reverse = BOTH_LANES(7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8);
    const __m256i middle = _mm256_set1_epi8(-128), limit = _mm256_set1_epi8((char)edge);
    const __m256i zero = _mm256_setzero_si256(), white = _mm256_set1_epi8(-1);
    __m256i midtones = zero;
    for (size_t x = 0; x < width; x += 32) {
        __m256i value = load(grey.line + x);
        if (_mm256_testc_si256(value, white)) {
            memset(bits + x / 8, 0, 4);
            continue;
        }
        __m256i left = load(grey.line + x - 1), right = load(grey.line + x + 1);
        __m256i above = load(grey.above + x), below = load(grey.below + x);
        __m256i high = _mm256_max_epu8(_mm256_max_epu8(left, right), _mm256_max_epu8(above, below));
        __m256i low = _mm256_min_epu8(_mm256_min_epu8(left, right), _mm256_min_epu8(above, below));
        __m256i flat = _mm256_cmpeq_epi8(_mm256_subs_epu8(_mm256_sub_epi8(high, low), limit), zero);
        __m256i threshold = _mm256_blendv_epi8(middle, load(thresholds + x % SCREEN_SIZE), flat);
        __m256i clear = _mm256_cmpeq_epi8(_mm256_subs_epu8(threshold, value), zero);
        uint32_t dots = ~(uint32_t)_mm256_movemask_epi8(_mm256_shuffle_epi8(clear, reverse));
        memcpy(bits + x / 8, &dots, 4);
        midtones =
            _mm256_or_si256(midtones, _mm256_min_epu8(value, _mm256_xor_si256(value, white)));
    }
    return !_mm256_testz_si256(midtones, midtones);
}

AVX2 static inline uint64_t equal_32(const uint8_t *bytes, size_t step) {
    return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(load(bytes), load(bytes + step)));
}

AVX2 static void find_equal(uint64_t *bits, const uint8_t *bytes, size_t step, size_t words) {
    for (size_t word = 0; word < words; word++, bytes += 64)
        bits[word] = equal_32(bytes, step) | equal_32(bytes + 32, step) << 32;
}

/* Of four pixels at `rgb` and four more 48 bytes on: red with blue, and green, each weighted. */
AVX2 static inline __m256i weigh_pixels(const uint8_t *rgb) {
    const __m256i spread = BOTH_LANES(0, 2, 1, -1, 3, 5, 4, -1, 6, 8, 7, -1, 9, 11, 10, -1);
    __m256i pixels = _mm256_loadu2_m128i((const __m128i *)(rgb + 48), (const __m128i *)rgb);
    return _mm256_maddubs_epi16(_mm256_shuffle_epi8(pixels, spread),
                                _mm256_set1_epi32(38 | 15 << 8 | 75 << 16));
}

AVX2 static inline __m256i luma(const uint8_t *rgb) {
    __m256i sums = _mm256_hadd_epi16(weigh_pixels(rgb), weigh_pixels(rgb + 12));
    return _mm256_srli_epi16(_mm256_add_epi16(sums, _mm256_set1_epi16(64)), 7);
}

AVX2 static void rgb_to_grey(uint8_t *grey, const uint8_t *rgb, size_t width) {
    size_t x = 0;
    for (; x + 34 <= width; x += 32, rgb += 96)
        _mm256_storeu_si256((__m256i *)(grey + x), _mm256_packus_epi16(luma(rgb), luma(rgb + 24)));
    scalar_kernels.rgb_to_grey(grey + x, rgb, width - x);
}

AVX2 static void grey_to_rgb(uint8_t *rgb, const uint8_t *grey, size_t width) {
    const __m256i start = _mm256_setr_epi8(0, 0, 0, 1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 5, 6,
                                           6, 6, 7, 7, 7, 8, 8, 8, 9, 9, 9, 10, 10);
    const __m128i end =
        _mm_setr_epi8(10, 11, 11, 11, 12, 12, 12, 13, 13, 13, 14, 14, 14, 15, 15, 15);
    size_t x = 0;
    for (; x + 16 <= width; x += 16, rgb += 48) {
        __m256i pixels = load_twice(grey + x);
        _mm256_storeu_si256((__m256i *)rgb, _mm256_shuffle_epi8(pixels, start));
        _mm_storeu_si128((__m128i *)(rgb + 32),
                         _mm_shuffle_epi8(_mm256_castsi256_si128(pixels), end));
    }
    scalar_kernels.grey_to_rgb(rgb, grey + x, width - x);
}

AVX2 static void bits_to_grey(uint8_t *grey, const uint8_t *bits, size_t bytes) {
    const int64_t each = 0x0101010101010101;
    const __m256i spread = _mm256_setr_epi64x(0, each, 2 * each, 3 * each);
    const __m256i select = _mm256_set1_epi64x(0x0102040810204080);
    size_t at = 0;
    for (; at + 4 <= bytes; at += 4, grey += 32) {
        int32_t dots;
        memcpy(&dots, bits + at, 4);
        __m256i set =
            _mm256_and_si256(_mm256_shuffle_epi8(_mm256_set1_epi32(dots), spread), select);
        _mm256_storeu_si256((__m256i *)grey, _mm256_cmpeq_epi8(set, _mm256_setzero_si256()));
    }
    scalar_kernels.bits_to_grey(grey, bits + at, bytes - at);
}

/* Sixteen running sums, in the order that unpacking leaves them and packing undoes. */
typedef struct {
    __m256i low, high;
} sums;

AVX2 static inline sums start_sums(void) {
    __m256i half = _mm256_set1_epi32(1 << (WEIGHT_BITS - 1));
    return (sums){half, half};
}

AVX2 static inline sums add_pairs(sums total, __m256i pairs, __m256i low, __m256i high) {
    const __m256i zero = _mm256_setzero_si256();
    return (sums){
        _mm256_add_epi32(total.low, _mm256_madd_epi16(_mm256_unpacklo_epi8(pairs, zero), low)),
        _mm256_add_epi32(total.high, _mm256_madd_epi16(_mm256_unpackhi_epi8(pairs, zero), high))};
}

AVX2 static inline __m256i finish_sums(sums total) {
    return _mm256_packs_epi32(_mm256_srai_epi32(total.low, WEIGHT_BITS),
                              _mm256_srai_epi32(total.high, WEIGHT_BITS));
}

AVX2 static void blend(uint8_t *out, const uint8_t *const *lines, const int16_t *weights,
                       size_t taps, size_t size) {
    for (size_t x = 0; x < size; x += 32) {
        sums first = start_sums(), second = first;
        for (size_t tap = 0; tap < taps; tap += 2) {
            int32_t pair;
            memcpy(&pair, weights + tap, 4);
            __m256i weight = _mm256_set1_epi32(pair);
            __m256i upper = load(lines[tap] + x), lower = load(lines[tap + 1] + x);
            first = add_pairs(first, _mm256_unpacklo_epi8(upper, lower), weight, weight);
            second = add_pairs(second, _mm256_unpackhi_epi8(upper, lower), weight, weight);
        }
        _mm256_storeu_si256((__m256i *)(out + x),
                            _mm256_packus_epi16(finish_sums(first), finish_sums(second)));
    }
}

AVX2 static void stretch(uint8_t *out, const uint8_t *source, const stretch_block *blocks,
                         size_t pairs, size_t count, size_t step) {
    for (const stretch_block *block = blocks; block < blocks + count; block++, out += step) {
        __m256i near = load_twice(source + block->start);
        sums total = start_sums();
        for (size_t pair = 0; pair < pairs; pair++) {
            const __m128i *weights = (const __m128i *)block->weights[pair];
            total = add_pairs(total, _mm256_shuffle_epi8(near, load(block->from[pair])),
                              _mm256_loadu2_m128i(weights + 2, weights),
                              _mm256_loadu2_m128i(weights + 3, weights + 1));
        }
        __m256i words = finish_sums(total);
        _mm_storeu_si128((__m128i *)out, _mm_packus_epi16(_mm256_castsi256_si128(words),
                                                          _mm256_extracti128_si256(words, 1)));
    }
}

AVX2 static inline __m256i widen(const uint8_t *bytes) {
    return _mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *)bytes));
}

AVX2 static void stamp(uint8_t *onto, const uint8_t *light, const uint8_t ink[48], size_t size) {
    for (size_t at = 0, phase = 0; at < size; at += 16, phase = phase == 32 ? 0 : phase + 16) {
        __m256i kept = widen(light + at), rest = _mm256_xor_si256(kept, _mm256_set1_epi16(255));
        __m256i sum = _mm256_add_epi16(_mm256_mullo_epi16(widen(onto + at), kept),
                                       _mm256_mullo_epi16(widen(ink + phase), rest));
        __m256i words = _mm256_mulhi_epu16(_mm256_add_epi16(sum, _mm256_set1_epi16(128)),
                                           _mm256_set1_epi16(257));
        _mm_storeu_si128(
            (__m128i *)(onto + at),
            _mm_packus_epi16(_mm256_castsi256_si128(words), _mm256_extracti128_si256(words, 1)));
    }
}

const kernel_set avx2_kernels = {"avx2",       halftone, find_equal, rgb_to_grey, grey_to_rgb,
                                 bits_to_grey, blend,    stretch,    stamp};
#endif
