/* Finds the text that can be stamped from cached glyphs, and stamps it. Glyphs go to the nearest
 * whole pixel, as PDFium's own do at the small sizes for which it keeps them. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels/kernels.h"
#include "pdf_codes.h"
#include "pdf_glyphs.h"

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

/* PDFium reports white also for a colour that paints nothing. */
static bool is_solid(const page_object *text) {
    return text->has_color && (text->color[0] & text->color[1] & text->color[2]) != 255 &&
           !pdfium.FPDFPageObj_HasTransparency(text->handle);
}

static area area_of(const placed_glyph *placed) {
    return (area){placed->x, placed->y, placed->x + placed->glyph->width,
                  placed->y + placed->glyph->height};
}

/* Fills in the object's glyphs and bounds. Fails unless every glyph is whole and in the cache. */
static bool place_glyphs(page_object *text, text_codes set, glyph_key key, const pdf_matrix *m,
                         area clip, glyph_cache *cache) {
    for (size_t i = 0; i < set.count; i++) {
        double x = (double)set.positions[i] * m->a + m->e,
               y = (double)set.positions[i] * m->b + m->f;
        key.code = set.codes[i];
        const glyph *shape = find_glyph(cache, &key);
        if (!shape || !(fabs(x) < 1e6 && fabs(y) < 1e6))
            return false;
        if (!shape->height)
            continue;
        placed_glyph placed = {shape, (int)lrint(x) + shape->left, (int)lrint(y) + shape->top};
        area ink = area_of(&placed), all = span_of(clip, ink);
        if (memcmp(&all, &clip, sizeof all))
            return false;
        text->bounds = text->glyph_count ? span_of(text->bounds, ink) : ink;
        text->glyphs[text->glyph_count++] = placed;
    }
    return true;
}

void take_over_text(const pdf_request *request, page_object *text) {
    void *handle = text->handle;
    pdf_matrix own;
    float size;
    if (pdfium.FPDFTextObj_GetTextRenderMode(handle) != PDF_FILLED ||
        !pdfium.FPDFTextObj_GetFontSize(handle, &size) ||
        !pdfium.FPDFPageObj_GetMatrix(handle, &own) || own.b || own.c || !(size > 0))
        return;
    pdf_matrix m = product(&own, &request->from_page);
    float across = size * fabsf(m.a + m.b), down = size * fabsf(m.c + m.d);
    area clip = {0, 0, (int)request->width, (int)request->height};
    if (!(across > SMALLEST_EM && across < LARGEST_EM && down > 1 && down < LARGEST_EM) ||
        !(own.a > 0 && own.d > 0) || !is_solid(text) || is_optional(handle) ||
        !clip_of(handle, &request->from_page, &clip))
        return;
    text_codes set = codes_of(glyph_cache_document(request->glyphs), handle);
    if (!set.count || !has_outlines(set.font))
        return;
    glyph_key key = {.font = set.font,
                     .em = {size * m.a, size * m.b, size * m.c, size * m.d},
                     .flags = request->smooth ? 0 : PDF_ROUGH_TEXT};
    page_object stamped = *text;
    stamped.glyphs = malloc(set.count * sizeof *stamped.glyphs);
    if (stamped.glyphs && place_glyphs(&stamped, set, key, &m, clip, request->glyphs))
        *text = stamped;
    else
        free(stamped.glyphs);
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
