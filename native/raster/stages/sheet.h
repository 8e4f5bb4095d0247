/* The end of the pipeline: lays pictures on a side, and tones, halftones and packs its lines. */
#ifndef PLATEN_SHEET_H
#define PLATEN_SHEET_H

#include "rows.h"

typedef struct {
    uint32_t width, height;
    uint32_t depth; /* bits a pixel: 1 black, 8 grey or 24 RGB */
} side_shape;

typedef struct {
    uint8_t tone[256]; /* rises from 0 to 255 */
    uint8_t edge;      /* the contrast above which an edge is kept sharp, and not halftoned */
    bool diffuse;      /* error diffusion in place of the screen */
} side_style;

/* Lies within the side, and is grey unless the side is RGB. */
typedef struct {
    rows *picture;
    uint32_t x, y;
} layer;

/* Where packed lines go. `flush` takes what lies before `at` and makes room for the longest line.
 */
typedef struct outlet {
    uint8_t *at, *end;
    bool (*flush)(struct outlet *self);
    bool color; /* whether a pixel of the side so far was not grey */
} outlet;

/* Fails where a picture or the outlet did, or memory ran out. Leaves the last flush undone. */
bool draw_side(side_shape shape, const side_style *style, const layer *layers, size_t layer_count,
               outlet *out);

#endif
