/* PNG's row filters, for pictures too large to decode whole. */
#ifndef PLATEN_PNG_FILTER_H
#define PLATEN_PNG_FILTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Undoes, in place, the filters of all but the first of `count` rows. Each is `stride` bytes,
 * starting with its filter type. Fails at an unknown type. */
bool png_unfilter(uint8_t *rows, size_t count, size_t stride, size_t pixel_size);

#endif
