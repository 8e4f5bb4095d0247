/* Reads PWG Raster and Apple's URF, which differ only in their headers. */
#ifndef PLATEN_STREAM_H
#define PLATEN_STREAM_H

#include "stages/rows.h"

/* Reads up to `size` bytes at `offset`. Returns how many: 0 at the end, -1 after a failure. */
typedef int64_t (*byte_supplier)(void *context, uint64_t offset, uint8_t *to, size_t size);

typedef enum {
    STREAM_OK,
    STREAM_END, /* where another page might have begun */
    STREAM_MALFORMED,
    STREAM_UNPRINTABLE, /* valid, but beyond our limits or in colours that we cannot read */
    STREAM_UNREADABLE   /* the supplier failed */
} stream_status;

typedef struct {
    uint32_t width, height, x_dpi, y_dpi;
    uint32_t colors, bits; /* bits a colour */
    bool ink;              /* 0 is white */
    bool duplex, tumble, flip_x, flip_y;
    uint32_t media_position;              /* see pwg_media_position */
    char media_type[64], media_color[64]; /* empty for the default */
    uint64_t lines_at;
} stream_page;

typedef struct stream stream;

stream *stream_open(bool urf, byte_supplier supplier, void *context);
void stream_close(stream *self);
/* Reads the header at `offset`, which is 0 for the first page. */
stream_status stream_header(stream *self, uint64_t offset, stream_page *page);
/* Checks the page's lines, reading forward only, and finds the offset of the next page. */
stream_status stream_skip(stream *self, const stream_page *page, uint64_t *next);
/* The page as grey or RGB. Its rows can be read in any order, while the stream is open. */
rows *stream_rows(stream *self, const stream_page *page);
/* The last failure. */
stream_status stream_failure(const stream *self, const char **message);

#endif
