/* Finds the text that can be stamped from cached glyphs, and stamps it. Glyphs go to the nearest
 * whole pixel, as PDFium's own do at the small sizes for which it keeps them. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"
#include "pdf_glyphs.h"

#define SMALLEST_EM 50 /* pixels */
#define LONGEST_RUN 1024
#define FILLED 0
#define FIRST_CLIPPING_MODE 4

typedef struct {
    page_object *object;
    glyph_key key;
    double em_width, em_height; /* in the page's space */
    area clip;
    pdf_rect last_box;
    size_t count;
    placed_glyph glyphs[LONGEST_RUN];
} run;

static bool is_optional(void *object) {
    for (int i = pdfium.FPDFPageObj_CountMarks(object) - 1; i >= 0; i--) {
        uint16_t name[3] = {0};
        unsigned long needed;
        void *mark = pdfium.FPDFPageObj_GetMark(object, (unsigned long)i);
        if (!pdfium.FPDFPageObjMark_GetName(mark, name, sizeof name, &needed) ||
            (name[0] == 'O' && name[1] == 'C'))
            return true;
    }
    return false;
}

static bool is_solid(const page_object *text, const pdf_request *request) {
    void *document = glyph_cache_document(request->glyphs);
    void *tile = pdfium.FPDFPageObj_GetRenderedFillPattern(document, text->handle);
    pdfium.FPDFBitmap_Destroy(tile);
    bool maybe_shaded = (text->color[0] & text->color[1] & text->color[2]) == 255;
    return !tile && !maybe_shaded;
}

/* Returns whether the object is plain, upright text of a size worth keeping. */
static bool start_run(run *self, page_object *text, const pdf_request *request) {
    void *handle = text->handle, *font = pdfium.FPDFTextObj_GetFont(handle);
    const pdf_matrix *m = &request->from_page;
    pdf_matrix own;
    float size;
    if (text->glyphs || pdfium.FPDFTextObj_GetTextRenderMode(handle) != FILLED ||
        !pdfium.FPDFTextObj_GetFontSize(handle, &size) ||
        !pdfium.FPDFPageObj_GetMatrix(handle, &own) || own.b || own.c || !(size > 0))
        return false;
    float width = size * own.a, height = size * own.d;
    float across = width * fabsf(m->a + m->b), down = height * fabsf(m->c + m->d);
    self->key = (glyph_key){.font = font,
                            .em = {width * m->a, width * m->b, height * m->c, height * m->d},
                            .flags = request->smooth ? 0 : PDF_ROUGH_TEXT};
    self->em_width = width;
    self->em_height = height;
    self->clip = (area){0, 0, (int)request->width, (int)request->height};
    self->count = 0;
    return across > SMALLEST_EM && across < LARGEST_EM && down > 1 && down < LARGEST_EM &&
           has_outlines(font) && !is_optional(handle) && clip_of(handle, m, &self->clip) &&
           is_solid(text, request);
}

static area area_of(const placed_glyph *placed) {
    return (area){placed->x, placed->y, placed->x + placed->glyph->width,
                  placed->y + placed->glyph->height};
}

static bool extend_run(run *self, const character *found, const pdf_request *request) {
    const pdf_matrix *m = &request->from_page;
    double x = found->x * m->a + found->y * m->c + m->e,
           y = found->x * m->b + found->y * m->d + m->f;
    self->key.name = name_of(found, self->em_width, self->em_height);
    const glyph *shape = find_glyph(request->glyphs, &self->key);
    if (!shape || self->count == LONGEST_RUN || !(fabs(x) < 1e6 && fabs(y) < 1e6))
        return false;
    placed_glyph *placed = &self->glyphs[self->count++];
    *placed = (placed_glyph){shape, (int)lrint(x) + shape->left, (int)lrint(y) + shape->top};
    self->last_box = found->box;
    area all = span_of(self->clip, area_of(placed));
    return !shape->height || !memcmp(&all, &self->clip, sizeof all);
}

/* A text page leaves out some characters, such as one struck twice for boldness. Setting positions
 * succeeds only with the object's true count, and spoils it for PDFium, so this check comes last.
 */
static bool is_complete(const run *self) {
    static const float anywhere[LONGEST_RUN];
    void *handle = self->object->handle;
    if (self->count > 1)
        return pdfium.FPDFText_SetPositions(handle, anywhere, self->count - 1);
    pdf_rect bounds, box = self->last_box;
    pdfium.FPDFPageObj_GetBounds(handle, &bounds.left, &bounds.bottom, &bounds.right, &bounds.top);
    return fabsf(bounds.left - box.left) + fabsf(bounds.right - box.right) < self->em_width / 1000;
}

static void finish_run(const run *self) {
    page_object *text = self->object;
    placed_glyph *glyphs = text ? malloc(self->count * sizeof *glyphs) : NULL;
    if (!glyphs || !is_complete(self)) {
        free(glyphs);
        return;
    }
    text->glyphs = glyphs;
    for (size_t i = 0; i < self->count; i++) {
        if (!self->glyphs[i].glyph->height)
            continue;
        area ink = area_of(&self->glyphs[i]);
        text->bounds = text->glyph_count ? span_of(text->bounds, ink) : ink;
        glyphs[text->glyph_count++] = self->glyphs[i];
    }
}

static int by_handle(const void *first, const void *second) {
    uintptr_t a = (uintptr_t)(*(page_object *const *)first)->handle;
    uintptr_t b = (uintptr_t)(*(page_object *const *)second)->handle;
    return (a > b) - (a < b);
}

void take_over_text(void *page, const pdf_request *request, page_object *objects, size_t count) {
    page_object **texts = malloc((count + 1) * sizeof *texts);
    size_t text_count = 0;
    bool clips = false; /* PDFium does not say which objects are clipped by text */
    for (size_t i = 0; texts && i < count; i++)
        if (pdfium.FPDFPageObj_GetType(objects[i].handle) == PDF_TEXT) {
            texts[text_count++] = &objects[i];
            clips |= pdfium.FPDFTextObj_GetTextRenderMode(objects[i].handle) >= FIRST_CLIPPING_MODE;
        }
    if (text_count && !clips) {
        qsort(texts, text_count, sizeof *texts, by_handle);
        character_reader reader = {.text_page = pdfium.FPDFText_LoadPage(page)};
        run current = {0};
        character found;
        for (void *handle = NULL; next_character(&reader, &found); handle = found.object) {
            if (found.object != handle) {
                finish_run(&current);
                page_object *wanted = &(page_object){.handle = found.object};
                page_object **text = bsearch(&wanted, texts, text_count, sizeof *texts, by_handle);
                current.object = text && start_run(&current, *text, request) ? *text : NULL;
            }
            if (current.object && !extend_run(&current, &found, request))
                current.object = NULL;
        }
        finish_run(&current);
        pdfium.FPDFText_ClosePage(reader.text_page);
    }
    free(texts);
}

void stamp_text(const page_object *text, const band *onto) {
    const uint8_t *color = text->color;
    size_t channels = (size_t)onto->channels;
    uint8_t ink[48], widened[3 * WIDEST_GLYPH];
    for (size_t i = 0; i < sizeof ink; i++) /* grey by PDFium's own weights */
        ink[i] = channels == 3 ? color[i % 3]
                               : (uint8_t)((30 * color[0] + 59 * color[1] + 11 * color[2]) / 100);
    for (const placed_glyph *placed = text->glyphs; placed < text->glyphs + text->glyph_count;
         placed++) {
        const glyph *shape = placed->glyph;
        area part = intersection(area_of(placed), (area){0, onto->top, onto->width, onto->bottom});
        for (int y = part.top; y < part.bottom; y++) {
            const uint8_t *light = shape->light + (y - placed->y) * shape->stride;
            if (channels == 3)
                kernels->grey_to_rgb(widened, light, (size_t)shape->stride);
            size_t at = (size_t)(y - onto->top) * (size_t)onto->width + (size_t)placed->x;
            kernels->stamp(onto->pixels + at * channels, channels == 3 ? widened : light, ink,
                           (size_t)shape->stride * channels);
        }
    }
}
