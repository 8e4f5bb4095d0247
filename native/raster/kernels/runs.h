/* The run-length form of a line, which PWG Raster (PWG 5102.4 section 4.4) and URF share. A run
 * counts units: pixels, or bytes where a pixel is smaller. A line's repeat count is the caller's.
 */
#ifndef PLATEN_RUNS_H
#define PLATEN_RUNS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_SIDE_WIDTH 32768 /* pixels in a line that we pack */

typedef struct {
    size_t units, unit_size;
    /* The byte that fills the rest of a line after code 128; -1 makes that code an error. */
    int white;
} line_shape;

/* No valid line takes more. */
static inline size_t packed_bound(line_shape shape) {
    return shape.units * (shape.unit_size + 1);
}

/* Packs units of 1 or 3 bytes, and returns the end. Touches the slack of both buffers. */
uint8_t *pack_line(uint8_t *packed, const uint8_t *line, line_shape shape);

/* Whether any RGB pixel is not grey. Reads into the slack. */
bool has_color(const uint8_t *line, size_t width);

/* These return the end of the line, or NULL where it is malformed or passes `end`. Unpacking
 * touches the slack of both buffers. */
const uint8_t *unpack_line(uint8_t *line, const uint8_t *packed, const uint8_t *end,
                           line_shape shape);
const uint8_t *skip_line(const uint8_t *packed, const uint8_t *end, line_shape shape);

#endif
