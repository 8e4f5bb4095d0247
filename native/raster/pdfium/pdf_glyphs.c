#include "pdf_glyphs.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define SLOTS 4096
#define MOST_GLYPHS (SLOTS * 3 / 4)
#define MOST_BYTES (4 << 20)
#define MOST_FONTS 96
#define SAMPLE_SIZE 10.0f
#define MARGIN                                                                                     \
    0.25f /* ems; a substitute font is stretched and moved to suit the one it replaces             \
           */

typedef struct {
    void *font;
    void *page, *sample; /* a text object alone on a page; it also keeps the font alive */
    bool vertical;
} font_sample;

typedef struct {
    glyph_key key;
    glyph *glyph;
} slot;

struct glyph_cache {
    void *document, *scratch;
    font_sample fonts[MOST_FONTS];
    slot slots[SLOTS];
    size_t font_count, glyph_count, bytes, holders;
};

glyph_cache *glyph_cache_new(void *document) {
    glyph_cache *self = calloc(1, sizeof *self);
    if (self)
        self->document = document;
    return self;
}

static void empty(glyph_cache *self) {
    for (font_sample *font = self->fonts; font < self->fonts + self->font_count; font++)
        pdfium.FPDF_ClosePage(font->page);
    for (size_t i = 0; i < SLOTS; i++)
        free(self->slots[i].glyph);
    pdfium.FPDF_CloseDocument(self->scratch);
    void *document = self->document;
    memset(self, 0, sizeof *self);
    self->document = document;
}

void glyph_cache_free(glyph_cache *self) {
    if (self)
        empty(self);
    free(self);
}

static bool is_full(const glyph_cache *self) {
    return self->font_count == MOST_FONTS || self->glyph_count == MOST_GLYPHS ||
           self->bytes > MOST_BYTES;
}

void *glyph_cache_document(const glyph_cache *self) {
    return self->document;
}

void glyph_cache_hold(glyph_cache *self) {
    self->holders++;
}

void glyph_cache_release(glyph_cache *self) {
    if (!--self->holders && is_full(self))
        empty(self);
}

static pdf_rect bounds_of(void *sample) {
    pdf_rect box = {0};
    pdfium.FPDFPageObj_GetBounds(sample, &box.left, &box.bottom, &box.right, &box.top);
    return box;
}

/* Sets two characters far apart, and sees which way the text runs. */
static bool is_vertical(void *sample) {
    const float apart = 1000 * SAMPLE_SIZE;
    bool set = pdfium.FPDFText_SetCharcodes(sample, (uint32_t[]){0, 0}, 2) &&
               pdfium.FPDFText_SetPositions(sample, &apart, 1);
    pdf_rect box = bounds_of(sample);
    return !set || box.right - box.left < apart / 2;
}

static font_sample *sample_of(glyph_cache *self, void *font) {
    for (size_t i = 0; i < self->font_count; i++)
        if (self->fonts[i].font == font)
            return &self->fonts[i];
    if (!self->scratch)
        self->scratch = pdfium.FPDF_CreateNewDocument();
    void *page = pdfium.FPDFPage_New(self->scratch, 0, 1, 1);
    void *sample =
        page ? pdfium.FPDFPageObj_CreateTextObj(self->document, font, SAMPLE_SIZE) : NULL;
    if (sample)
        pdfium.FPDFPage_InsertObject(page, sample);
    /* PDFium's stand-in for a missing font comes back as another, which would not keep it alive. */
    if (!sample || pdfium.FPDFTextObj_GetFont(sample) != font) {
        pdfium.FPDF_ClosePage(page);
        return NULL;
    }
    self->fonts[self->font_count] = (font_sample){font, page, sample, is_vertical(sample)};
    return &self->fonts[self->font_count++];
}

static area ink_of(const uint8_t *light, int width, int height) {
    area ink = {width, height, 0, 0};
    for (int y = 0; y < height; y++, light += width) {
        int left = 0, right = width;
        while (left < right && light[left] == 255)
            left++;
        while (left < right && light[right - 1] == 255)
            right--;
        if (left < right)
            ink = span_of(ink, (area){left, y, right, y + 1});
    }
    return is_empty(ink) ? (area){1, 1, 1, 1} : ink;
}

static glyph *cut_out(const uint8_t *canvas, area room) {
    int width = room.right - room.left, height = room.bottom - room.top;
    area ink = ink_of(canvas, width, height);
    if (!ink.left || !ink.top || ink.right == width || ink.bottom == height)
        return NULL; /* it is larger than it said */
    glyph shape = {room.left + ink.left, room.top + ink.top, ink.right - ink.left,
                   ink.bottom - ink.top, (ink.right - ink.left + 15) / 16 * 16};
    glyph *made = malloc(sizeof *made + (size_t)(shape.stride * shape.height));
    if (!made)
        return NULL;
    *made = shape;
    memset(made->light, 255, (size_t)(shape.stride * shape.height));
    for (int y = 0; y < shape.height; y++)
        memcpy(made->light + y * shape.stride, canvas + (ink.top + y) * width + ink.left,
               (size_t)shape.width);
    return made;
}

static glyph *draw_glyph(const font_sample *font, const glyph_key *key) {
    const float *em = key->em;
    pdf_matrix to_ems = {1 / SAMPLE_SIZE, 0, 0, 1 / SAMPLE_SIZE, 0, 0};
    if (font->vertical || !pdfium.FPDFText_SetCharcodes(font->sample, &key->code, 1) ||
        !pdfium.FPDFPageObj_SetMatrix(font->sample, &to_ems))
        return NULL;
    /* A glyph that PDFium borrows from another font has no bounds, so the em is always included. */
    pdf_rect box = bounds_of(font->sample);
    pdf_rect reach = {fminf(box.left, 0) - MARGIN, fmaxf(box.top, 1) + MARGIN,
                      fmaxf(box.right, 1) + MARGIN, fminf(box.bottom, 0) - MARGIN};
    area room = pixels_of(reach, &(pdf_matrix){em[0], em[1], em[2], em[3], 0, 0});
    int width = room.right - room.left, height = room.bottom - room.top;
    uint8_t *canvas = width > WIDEST_GLYPH || height > WIDEST_GLYPH || is_empty(room)
                          ? NULL
                          : malloc((size_t)(width * height));
    if (!canvas)
        return NULL;
    memset(canvas, 255, (size_t)(width * height));
    /* This undoes how PDFium shows the scratch page: upside down, and one unit high. */
    pdf_matrix upright = {
        em[0], em[1], -em[2], -em[3], em[2] - (float)room.left, em[3] - (float)room.top};
    bool drawn = render(font->page, upright, canvas, width, height, 1, key->flags);
    glyph *made = drawn ? cut_out(canvas, room) : NULL;
    free(canvas);
    return made;
}

static size_t size_of(const glyph *shape) {
    return sizeof *shape + (size_t)(shape->stride * shape->height);
}

const glyph *find_glyph(glyph_cache *self, const glyph_key *key) {
    uint64_t words[sizeof *key / 8], hash = 0;
    memcpy(words, key, sizeof words);
    for (size_t i = 0; i < sizeof words / 8; i++)
        hash = (hash ^ hash >> 29 ^ words[i]) * 0x9e3779b97f4a7c15;
    size_t at = (hash >> 40) % SLOTS;
    for (; self->slots[at].key.font; at = (at + 1) % SLOTS)
        if (!memcmp(&self->slots[at].key, key, sizeof *key))
            return self->slots[at].glyph;
    font_sample *font = is_full(self) ? NULL : sample_of(self, key->font);
    if (!font)
        return NULL;
    glyph *made = draw_glyph(font, key);
    self->slots[at] = (slot){*key, made};
    self->glyph_count++;
    self->bytes += made ? size_of(made) : 0;
    return made;
}
