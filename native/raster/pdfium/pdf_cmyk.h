/* Makes PDFium turn CMYK black into black.
 *
 * PDFium shows DeviceCMYK as a press would print it, where black ink is a dark, warm grey. Sent to
 * a printer, that is dotted, and counts as colour. It has no setting for this, but every fill,
 * image and shading goes through one table. So that table is changed, in this process's memory:
 * black alone becomes a neutral grey from white to solid, and the other inks are darkened to match.
 */
#ifndef PLATEN_PDF_CMYK_H
#define PLATEN_PDF_CMYK_H

#include <stdbool.h>

/* Returns whether the table was found. Call it once. */
bool pdf_make_cmyk_black_solid(void);

#endif
