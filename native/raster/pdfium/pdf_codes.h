/* The character codes of a PDF text object, and where each is set.
 *
 * A font and a code say exactly which glyph PDFium draws. It has calls to set an object's codes but
 * none to get them, so they are read from its memory. Their place in the object is not assumed: it
 * is found by setting known codes and looking for them. If that fails, no object has codes. */
#ifndef PLATEN_PDF_CODES_H
#define PLATEN_PDF_CODES_H

#include <stdbool.h>

#include "pdfium.h"

/* The arrays are the object's own. */
typedef struct {
    void *font;
    const uint32_t *codes;
    const float *positions; /* along the line, in text space */
    size_t count;
} text_codes;

/* The count is 0 where the codes cannot be read. */
text_codes codes_of(void *document, void *text);

/* These find the visible text whose font is not embedded, also inside forms. They store up to
 * `capacity` entries, and return how many there are. */
size_t pdf_find_not_embedded(void *document, void *page, text_codes *found, size_t capacity);
size_t pdf_find_not_embedded_in(void *document, void *object, text_codes *found, size_t capacity);

#endif
