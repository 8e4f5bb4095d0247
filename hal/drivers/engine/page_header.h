#ifndef PLATEN_PAGE_HEADER_H
#define PLATEN_PAGE_HEADER_H

#include <codecs/pwg_header.h>
#include <platen/engine.h>

/* A side in the terms of a PWG Raster header. The result points into `side`. */
pwg_page page_of_side(const platen_side *side);

#endif
