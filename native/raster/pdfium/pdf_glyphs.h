/* Glyphs that PDFium has drawn once, each known by its font, its code and its size. */
#ifndef PLATEN_PDF_GLYPHS_H
#define PLATEN_PDF_GLYPHS_H

#include "pdf_objects.h"

#define LARGEST_EM 400 /* pixels */
#define WIDEST_GLYPH 1024

struct glyph {
    int left, top; /* from its origin */
    int width, height;
    int stride;      /* a multiple of 16, padded with 255 */
    uint8_t light[]; /* 255 less the coverage */
};

typedef struct {
    void *font;
    float em[4]; /* the linear part of the matrix from ems to pixels */
    int flags;   /* PDFium's */
    uint32_t code;
} glyph_key;

/* NULL where the glyph is too large, its font is written downwards, or there is no room for it. */
const glyph *find_glyph(glyph_cache *self, const glyph_key *key);
void *glyph_cache_document(const glyph_cache *self);
/* Each page holds the cache while it points into it. A full one is emptied when none does. */
void glyph_cache_hold(glyph_cache *self);
void glyph_cache_release(glyph_cache *self);

#endif
