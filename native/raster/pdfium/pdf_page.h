/* A PDF page as rows. PDFium draws it a band at a time, and only the bands that hold something.
 *
 * At a printer's resolution PDFium fills each letter's outline afresh, and enlarges images slowly.
 * So plain text is stamped from glyphs that it has drawn once (pdf_glyphs.h), and opaque images,
 * which it draws at their own resolution, are enlarged by our scaler (pdf_image.c). Whatever is not
 * plainly one of those two stays with PDFium. */
#ifndef PLATEN_PDF_PAGE_H
#define PLATEN_PDF_PAGE_H

#include "pdfium.h"
#include "stages/rows.h"

typedef struct glyph_cache glyph_cache;

/* Lasts from page to page. Free it after their rows, and before the document. */
glyph_cache *glyph_cache_new(void *document);
void glyph_cache_free(glyph_cache *self);

typedef struct {
    uint32_t width, height, channels;
    pdf_matrix from_view; /* to pixels, from the page as PDFium shows it at 72 dpi */
    pdf_matrix from_page; /* to pixels, from the page's own space */
    scale_filter filter;
    bool smooth;
    bool annotated; /* whether any annotation may draw something */
    uint32_t share; /* how many pages divide the memory for bands */
    /* What PDFium does not tell of an object, the caller says of the whole page. */
    bool plain_paint;  /* no pattern, transfer function or blend mode */
    bool plain_images; /* no image has a mask, or is decoded to suit the size that it is drawn at */
    uint16_t spare_rows; /* to draw above and below each band, for the sake of tiling patterns */
    uint32_t blacks[2];  /* 0xRRGGBB: colours that stand for black ink, and are to be solid */
    glyph_cache *glyphs; /* NULL where memory ran out */
} pdf_request;

/* Takes over the page. Rows must be read from the top down. */
rows *pdf_rows(void *page, const pdf_request *request);

#endif
