/* One line in PWG Raster's run-length form, without the repeat count that goes before it.
 * `unit` is the bytes in a pixel, or 1 where a byte holds eight. */
#ifndef PLATEN_RUNS_H
#define PLATEN_RUNS_H

#include <stddef.h>
#include <stdint.h>

/* Returns how many of the `size` bytes the line took, or 0 if they hold no whole line.
 * With a NULL `line`, it only measures. */
size_t unpack_runs(const uint8_t *runs, size_t size, uint8_t *line, size_t line_size, size_t unit);

/* `runs` needs room for twice the line. Returns its size. */
size_t pack_runs(const uint8_t *line, size_t line_size, size_t unit, uint8_t *runs);
/* The same in PackBits, which counts runs and literals the other way round. It is PCL's mode 2, and
 * PostScript's RunLengthDecode. */
size_t pack_bits(const uint8_t *line, size_t line_size, uint8_t *runs);

#endif
