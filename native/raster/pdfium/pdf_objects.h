/* What the files that draw a PDF page share. */
#ifndef PLATEN_PDF_OBJECTS_H
#define PLATEN_PDF_OBJECTS_H

#include "pdf_page.h"

#define SMALLEST_EM 50.01f /* pixels; above this PDFium fills each letter's outline afresh */
#define BLEED 2            /* pixels that smoothing and hairlines may add to an object's bounds */

/* In pixels. The right and bottom edges are not part of it. */
typedef struct {
    int left, top, right, bottom;
} area;

typedef struct {
    uint8_t *pixels; /* with slack */
    int top, bottom, width, channels;
} band;

typedef struct glyph glyph;

typedef struct {
    const glyph *glyph;
    int x, y; /* of its top left pixel */
} placed_glyph;

/* An object of the page. It is PDFium's to draw, unless it has glyphs or rows. */
typedef struct {
    void *handle;
    area bounds;
    bool has_color; /* whether `color` is surely what it is filled with */
    bool grey;
    bool sharp; /* whether its images are to be enlarged without smoothing */
    uint8_t color[3];
    placed_glyph *glyphs;
    size_t glyph_count;
    rows *image;
} page_object;

static inline area intersection(area a, area b) {
    return (area){a.left > b.left ? a.left : b.left, a.top > b.top ? a.top : b.top,
                  a.right < b.right ? a.right : b.right, a.bottom < b.bottom ? a.bottom : b.bottom};
}

static inline area span_of(area a, area b) {
    return (area){a.left < b.left ? a.left : b.left, a.top < b.top ? a.top : b.top,
                  a.right > b.right ? a.right : b.right, a.bottom > b.bottom ? a.bottom : b.bottom};
}

static inline bool is_empty(area a) {
    return a.left >= a.right || a.top >= a.bottom;
}

/* The pixels that a rectangle touches. The matrix must keep the axes square to the page's. */
area pixels_of(pdf_rect rect, const pdf_matrix *matrix);
pdf_matrix product(const pdf_matrix *first, const pdf_matrix *second);
/* Whether a path of `count` segments, of which these are the first, is an upright rectangle. */
bool as_rectangle(void *const segments[5], int count, pdf_rect *rect);
area bounds_in_pixels(void *object, const pdf_request *request);
/* Narrows `within` to the object's clip, and returns whether that is a rectangle. */
bool clip_of(void *object, const pdf_matrix *from_page, area *within);
/* Has PDFium draw the page's active objects over `pixels`. */
bool render(void *page, pdf_matrix from_view, uint8_t *pixels, int width, int height, int channels,
            int flags);
/* Fills in the handle, bounds, colour and greyness. */
void describe(page_object *object, void *handle, const pdf_request *request);
bool has_outlines(void *font);

/* Paints with solid black what has one of the request's `blacks`, also inside a form. */
void make_blacks_solid(void *object, const pdf_request *request);
/* What an object's images need: see pdf_adjust.c. */
enum { IMAGES_NEED_SHARP = 1, IMAGES_MAY_NEED_SMOOTH = 2, IMAGES_NEED_SMOOTH = 4 };
/* Readies an object for PDFium to draw, with all that is inside it. Returns what its images need.
 */
int adjust_object(void *page, void *object, const pdf_request *request);

/* Gives glyphs to the object if it is plain, upright text of a size worth keeping. */
void take_over_text(const pdf_request *request, page_object *text);
void stamp_text(const page_object *text, const band *onto);

/* Whether PDFium smooths an image of so many pixels at this size, although it is not asked to. */
static inline bool is_always_smoothed(double pixels, double across, double down) {
    return across * down < 8 * pixels;
}

/* Gives rows to the object if it is an upright image that is to be enlarged smoothly. */
void take_over_image(void *page, const pdf_request *request, page_object *object, int need);
/* Fails where the image proves not to be opaque. */
bool paste_image(const page_object *image, const band *onto);

#endif
