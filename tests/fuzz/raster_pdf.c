/* libFuzzer target for our side of drawing a PDF page, which must survive whatever PDFium reports.
 * PDFium itself is not instrumented. The first byte chooses how the page is turned and drawn. */
#include <assert.h>
#include <dlfcn.h>
#include <stdlib.h>

#include "pdfium/pdf_codes.h"
#include "pdfium/pdf_page.h"

enum { POINTS = 144, ZOOM = 5, SIDE = POINTS * ZOOM };

static void *library;

static void *symbol(const char *name) {
    void *found = dlsym(library, name);
    assert(found);
    return found;
}

static void load_pdfium(void) {
    static const char *const names[] = {PDFIUM_CALLS};
    library = dlopen(PDFIUM_LIBRARY, RTLD_NOW);
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        ((void **)&pdfium)[i] = symbol(names[i]);
    ((void (*)(void))symbol("FPDF_InitLibrary"))();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (!library)
        load_pdfium();
    void *(*open)(const void *, size_t, const char *) = symbol("FPDF_LoadMemDocument64");
    void *(*load_page)(void *, int) = symbol("FPDF_LoadPage");
    void *document = size ? open(data + 1, size - 1, "") : NULL;
    if (!document)
        return 0;
    pdf_request request = {
        .width = SIDE,
        .height = SIDE,
        .channels = data[0] & 1 ? 1 : 3,
        .from_view = {ZOOM, 0, 0, ZOOM, 0, 0},
        .from_page = {ZOOM, 0, 0, -ZOOM, 0, SIDE / 2},
        .filter = data[0] / 8 % 3,
        .smooth = data[0] & 4,
        .share = data[0] & 32 ? 16 : 1,
        .plain_paint = !(data[0] & 64),
        .plain_images = true,
        .spare_rows = data[0] & 64 ? 9 : 0,
        .glyphs = glyph_cache_new(document),
    };
    if (data[0] & 2) {
        request.from_view = (pdf_matrix){0, ZOOM, ZOOM, 0, 0, 0};
        request.from_page = (pdf_matrix){0, ZOOM, -ZOOM, 0, SIDE / 2, 0};
    }
    void *page = load_page(document, 0);
    if (page) {
        text_codes found[4];
        pdf_find_not_embedded(document, page, found, 4);
        rows *picture = pdf_rows(page, &request);
        uint8_t *pixels = malloc(SIDE * SIDE * request.channels);
        assert(picture && rows_copy(picture, 0, SIDE, pixels));
        free(pixels);
        rows_free(picture);
    }
    glyph_cache_free(request.glyphs);
    pdfium.FPDF_CloseDocument(document);
    return 0;
}
