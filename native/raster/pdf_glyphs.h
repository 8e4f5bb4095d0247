/* Glyphs that PDFium has drawn once.
 *
 * PDFium tells where each character of a page is, but names it only by its Unicode value and its
 * bounding box, not by its code in the font. So we set every code of the font on a scratch page,
 * and see which are named alike. If those do not all look the same, the character is not known. */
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
    uint32_t letters;
    int32_t box[4]; /* thousandths of an em, from the origin */
} glyph_name;

typedef struct {
    void *font;
    float em[4]; /* the linear part of the matrix from ems to pixels */
    int flags;   /* PDFium's */
    glyph_name name;
} glyph_key;

typedef struct {
    void *object;
    double x, y;
    pdf_rect box;
    uint32_t letters;
} character;

typedef struct {
    void *text_page;
    int index;
    bool more;
    character next;
} character_reader;

/* Steps to the next glyph. Passes over the spaces that PDFium makes up, and joins up the letters of
 * a ligature. */
bool next_character(character_reader *self, character *found);
glyph_name name_of(const character *found, double em_width, double em_height);

/* NULL where the glyph is not known, or there is no room for it. */
const glyph *find_glyph(glyph_cache *self, const glyph_key *key);
void *glyph_cache_document(const glyph_cache *self);
/* Each page holds the cache while it points into it. A full one is emptied when none does. */
void glyph_cache_hold(glyph_cache *self);
void glyph_cache_release(glyph_cache *self);

#endif
