#include "halftone.h"

#include <string.h>

#define SPARSE 20 /* nearer than this to black or white, diffused dots line up in worms */

/* From 1 to 255, so that black and white are never dotted. */
static const uint8_t blue_noise[SCREEN_SIZE * SCREEN_SIZE] = {
#include "blue_noise.inc"
};

void make_screen(screen thresholds, const uint8_t tone[256]) {
    uint8_t first_reaching[256];
    for (int level = 0, grey = 1; level < 256; level++) {
        while (grey < 255 && tone[grey] < level)
            grey++;
        first_reaching[level] = (uint8_t)grey;
    }
    for (size_t i = 0; i < sizeof blue_noise; i++)
        thresholds[i / SCREEN_SIZE][i % SCREEN_SIZE] = first_reaching[blue_noise[i]];
}

/* Floyd and Steinberg's weights on a serpentine path. Blue noise in the threshold breaks up the
 * regular patterns. Sparse tones and edges keep what the screen gave them, and swallow the error.
 */
bool diffuse(uint8_t *bits, neighbourhood grey, const uint8_t *thresholds, const uint8_t tone[256],
             uint8_t edge, size_t width, uint32_t y, int16_t *errors) {
    const uint8_t *noise = blue_noise + y % SCREEN_SIZE * SCREEN_SIZE;
    if (!kernels->halftone(bits, grey, thresholds, edge, width)) {
        memset(errors, 0, (width + 2) * sizeof *errors);
        return false;
    }
    ptrdiff_t step = y % 2 ? -1 : 1, x = y % 2 ? (ptrdiff_t)width - 1 : 0;
    int16_t *below = errors + 1; /* in sixteenths */
    int ahead = 0, under = 0, diagonal = 0;
    for (size_t done = 0; done < width; done++, x += step) {
        int value = grey.line[x], error = 0;
        if (tone[value] > SPARSE && tone[value] < 255 - SPARSE && !on_edge(grey, (size_t)x, edge)) {
            value = tone[value] + (ahead + below[x]) / 16;
            int dot = value < 80 + noise[x % SCREEN_SIZE] * 3 / 8;
            error = dot ? value : value - 255;
            bits[x / 8] = (uint8_t)((bits[x / 8] & ~(128 >> x % 8)) | dot << (7 - x % 8));
        }
        below[x - step] = (int16_t)(under + 3 * error);
        under = diagonal + 5 * error;
        diagonal = error;
        ahead = 7 * error;
    }
    below[x - step] = (int16_t)under;
    return true;
}
