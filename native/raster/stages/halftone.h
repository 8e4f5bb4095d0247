/* From grey to dots. */
#ifndef PLATEN_HALFTONE_H
#define PLATEN_HALFTONE_H

#include "kernels/kernels.h"

typedef uint8_t screen[SCREEN_SIZE][SCREEN_SIZE];

/* Blue-noise thresholds with the tone curve folded in. It must rise from 0 to 255. */
void make_screen(screen thresholds, const uint8_t tone[256]);

/* Error diffusion, with the contract of the `halftone` kernel. `errors` holds width + 2 numbers,
 * which start at zero. */
bool diffuse(uint8_t *bits, neighbourhood grey, const uint8_t *thresholds, const uint8_t tone[256],
             uint8_t edge, size_t width, uint32_t y, int16_t *errors);

#endif
