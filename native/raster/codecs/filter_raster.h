/* Turns a side's lines into what a printer driver's filter reads, and writes that to a pipe. */
#ifndef PLATEN_FILTER_RASTER_H
#define PLATEN_FILTER_RASTER_H

#include "stages/sheet.h"

typedef struct {
    uint32_t width, height;
    int32_t left, top; /* of its first pixel on the side. What lies off the side is white. */
    /* A pixel's channels in order. R, G, B and W are light; C, M, Y and K are ink. In RGBW, W is 0
     * for pure black, and 255 for all else. */
    char channels[8];
    uint32_t bits; /* a channel: 1 or 8 */
    bool banded;   /* a line has each channel in turn, and not each pixel */
    bool packed;   /* in the runs of CUPS Raster version 2 */
    bool first_row_blank;
} filter_raster;

typedef struct filter_writer filter_writer;

/* For one side, which begins with `header`. Returns NULL if it cannot write such raster, or memory
 * ran out. */
filter_writer *filter_writer_open(int descriptor, side_shape side, const filter_raster *raster,
                                  const char *header, size_t header_size);
void filter_writer_close(filter_writer *self);
/* The writer is a line_sink's context. It blocks, and returns 0 or an errno. With the side's last
 * line, it has written all of the raster. */
int filter_write_line(void *context, const uint8_t *line, uint32_t repeat);
/* For another thread: 0 unless a write is under way, and then a number that no other has had. */
uint64_t filter_writer_current_write(const filter_writer *self);

#endif
