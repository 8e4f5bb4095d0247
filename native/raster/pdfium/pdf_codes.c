#include "pdf_codes.h"

#include <math.h>
#include <string.h>

#include "pdf_objects.h"

#define KNOWN 37 /* codes that are set to be looked for */
#define MOST_WORDS 48

/* A std::vector of PDFium's C++ library. */
typedef struct {
    const void *items;
    size_t count, capacity;
} vector;

static struct {
    bool tried;
    size_t codes, positions; /* offsets in a text object; 0 where not found */
} layout;

static vector vector_at(const void *text, size_t offset) {
    vector found;
    memcpy(&found, (const char *)text + offset, sizeof found);
    return found;
}

static uint32_t known_code(size_t index) {
    return 'A' + (uint32_t)index;
}

static float known_position(size_t index) {
    return (float)(7 * index * index);
}

static bool are_known_codes(const void *items) {
    for (size_t i = 0; i < KNOWN; i++)
        if (((const uint32_t *)items)[i] != known_code(i))
            return false;
    return true;
}

/* PDFium works them out again from the characters' widths, which rounds them. */
static bool are_known_positions(const void *items) {
    for (size_t i = 0; i < KNOWN; i++)
        if (!(fabsf(((const float *)items)[i] - known_position(i)) < 0.1f))
            return false;
    return true;
}

static size_t offset_of(const void *text, bool (*are_known)(const void *items)) {
    for (size_t offset = sizeof(void *); offset < MOST_WORDS * sizeof(void *);
         offset += sizeof(void *)) {
        vector found = vector_at(text, offset);
        if (found.count == KNOWN && found.capacity >= KNOWN && found.capacity < 4 * KNOWN &&
            (uintptr_t)found.items > 65536 && are_known(found.items))
            return offset;
    }
    return 0;
}

static void find_layout(void *document, void *font) {
    uint32_t codes[KNOWN];
    float positions[KNOWN];
    for (size_t i = 0; i < KNOWN; i++) {
        codes[i] = known_code(i);
        positions[i] = known_position(i);
    }
    void *text = pdfium.FPDFPageObj_CreateTextObj(document, font, 10);
    if (!text)
        return;
    layout.tried = true;
    if (pdfium.FPDFText_SetCharcodes(text, codes, KNOWN) &&
        pdfium.FPDFText_SetPositions(text, positions + 1, KNOWN - 1) &&
        (layout.codes = offset_of(text, are_known_codes)))
        layout.positions = offset_of(text, are_known_positions);
    pdfium.FPDFPageObj_Destroy(text);
}

text_codes codes_of(void *document, void *text) {
    void *font = pdfium.FPDFTextObj_GetFont(text);
    if (!layout.tried)
        find_layout(document, font);
    if (!layout.positions)
        return (text_codes){.font = font};
    vector codes = vector_at(text, layout.codes), positions = vector_at(text, layout.positions);
    return (text_codes){font, codes.items, positions.items,
                        codes.count == positions.count ? codes.count : 0};
}

typedef struct {
    void *document;
    text_codes *found;
    size_t capacity, count;
} search;

static void look_in(search *self, void *object) {
    int type = pdfium.FPDFPageObj_GetType(object);
    if (type == PDF_FORM)
        for (int i = 0, count = pdfium.FPDFFormObj_CountObjects(object); i < count; i++)
            look_in(self, pdfium.FPDFFormObj_GetObject(object, (unsigned long)i));
    if (type != PDF_TEXT || pdfium.FPDFTextObj_GetTextRenderMode(object) == PDF_INVISIBLE)
        return;
    void *font = pdfium.FPDFTextObj_GetFont(object);
    if (pdfium.FPDFFont_GetIsEmbedded(font) || !has_outlines(font))
        return;
    if (self->count < self->capacity)
        self->found[self->count] = codes_of(self->document, object);
    self->count++;
}

size_t pdf_find_not_embedded(void *document, void *page, text_codes *found, size_t capacity) {
    search self = {document, found, capacity, 0};
    for (int i = 0, count = pdfium.FPDFPage_CountObjects(page); i < count; i++)
        look_in(&self, pdfium.FPDFPage_GetObject(page, i));
    return self.count;
}

size_t pdf_find_not_embedded_in(void *document, void *object, text_codes *found, size_t capacity) {
    search self = {document, found, capacity, 0};
    look_in(&self, object);
    return self.count;
}
