/* Prints each kernel's rate on a line of A4 at 600 dpi that is in the cache: its name, then bytes
 * of input a nanosecond, scalar and vector. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "kernels/kernels.h"
#include "kernels/runs.h"

enum { WIDTH = 4960, ROOM = 4 * WIDTH, REPEATS = 2000, ROUNDS = 9 };

static _Alignas(64) uint8_t memory[SLACK + 6 * ROOM];
static stretch_block blocks[WIDTH / 16];

static double nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e9 + (double)now.tv_nsec;
}

#define MEASURE(name, bytes, call)                                                                 \
    do {                                                                                           \
        printf("%s", name);                                                                        \
        for (int set = 0; set < 2; set++) {                                                        \
            double best = 1e18;                                                                    \
            kernels = set ? vector : &scalar_kernels;                                              \
            for (int round = 0; round < ROUNDS; round++) {                                         \
                double start = nanoseconds();                                                      \
                for (int i = 0; i < REPEATS; i++) {                                                \
                    call;                                                                          \
                    __asm__ volatile("" ::"r"(memory) : "memory");                                 \
                }                                                                                  \
                double taken = nanoseconds() - start;                                              \
                best = taken < best ? taken : best;                                                \
            }                                                                                      \
            printf(" %f", (double)(bytes)*REPEATS / best);                                         \
        }                                                                                          \
        puts("");                                                                                  \
    } while (0)

int main(void) {
    const kernel_set *vector = kernels;
    uint8_t *noise = memory + SLACK, *text = noise + 3 * ROOM, *out = text + ROOM,
            *packed = out + ROOM;
    for (size_t i = 0; i < 3 * ROOM; i++)
        noise[i] = (uint8_t)(1 + random() % 255);
    for (size_t i = 0; i < WIDTH; i++) /* stems ten pixels wide, with smoothed edges */
        text[i] = i % 45 == 0 || i % 45 == 10 ? noise[i] : i % 45 < 10 ? 0 : 255;
    const uint8_t *lines[] = {noise, noise + ROOM, noise + 2 * ROOM};
    neighbourhood grey = {lines[0], lines[1], lines[2]};
    const int16_t weights[] = {5000, 11384};
    line_shape shape = {WIDTH, 1, -1};
    const uint8_t *end = pack_line(packed, text, shape);
    puts(vector->name);
    MEASURE("memcpy", WIDTH, memcpy(out, noise, WIDTH));
    MEASURE("halftone", WIDTH, kernels->halftone(out, grey, noise, 191, WIDTH));
    MEASURE("find_equal", WIDTH, kernels->find_equal((uint64_t *)out, noise, 1, WIDTH / 64));
    MEASURE("rgb_to_grey", 3 * WIDTH, kernels->rgb_to_grey(out, noise, WIDTH));
    MEASURE("grey_to_rgb", WIDTH, kernels->grey_to_rgb(out, noise, WIDTH));
    MEASURE("bits_to_grey", WIDTH / 8, kernels->bits_to_grey(out, noise, WIDTH / 8));
    MEASURE("blend", 2 * WIDTH, kernels->blend(out, lines, weights, 2, WIDTH));
    MEASURE("stretch", WIDTH / 2, kernels->stretch(out, noise, blocks, 1, WIDTH / 16, 16));
    MEASURE("stamp", WIDTH, kernels->stamp(out, noise, noise, WIDTH));
    MEASURE("pack_line", WIDTH, pack_line(out, text, shape));
    MEASURE("unpack_line", WIDTH, unpack_line(out, packed, end, shape));
    return 0;
}
