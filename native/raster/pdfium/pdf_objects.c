#include "pdf_objects.h"

#include <math.h>

#define FAR_AWAY 1e8f

pdfium_calls pdfium;

static int bounded(float value) {
    return (int)fmaxf(fminf(value, FAR_AWAY), -FAR_AWAY);
}

area pixels_of(pdf_rect rect, const pdf_matrix *m) {
    float x0 = rect.left * m->a + rect.top * m->c + m->e,
          y0 = rect.left * m->b + rect.top * m->d + m->f;
    float x1 = rect.right * m->a + rect.bottom * m->c + m->e;
    float y1 = rect.right * m->b + rect.bottom * m->d + m->f;
    return (area){bounded(floorf(fminf(x0, x1))), bounded(floorf(fminf(y0, y1))),
                  bounded(ceilf(fmaxf(x0, x1))), bounded(ceilf(fmaxf(y0, y1)))};
}

pdf_matrix product(const pdf_matrix *m, const pdf_matrix *n) {
    return (pdf_matrix){m->a * n->a + m->b * n->c,        m->a * n->b + m->b * n->d,
                        m->c * n->a + m->d * n->c,        m->c * n->b + m->d * n->d,
                        m->e * n->a + m->f * n->c + n->e, m->e * n->b + m->f * n->d + n->f};
}

bool as_rectangle(void *const segments[5], int count, pdf_rect *rect) {
    float x[5], y[5];
    if (count != 4 && count != 5)
        return false;
    for (int i = 0; i < 5; i++)
        if (!pdfium.FPDFPathSegment_GetPoint(segments[i % count], &x[i], &y[i]) ||
            (i && i < count && pdfium.FPDFPathSegment_GetType(segments[i]) != PDF_LINE_TO))
            return false;
    *rect = (pdf_rect){x[0], y[0], x[2], y[2]};
    bool across_first = y[1] == y[0] && x[1] == x[2] && x[3] == x[0] && y[3] == y[2];
    bool down_first = x[1] == x[0] && y[1] == y[2] && y[3] == y[0] && x[3] == x[2];
    return (across_first || down_first) && x[4] == x[0] && y[4] == y[0];
}

bool clip_of(void *object, const pdf_matrix *from_page, area *within) {
    void *clip = pdfium.FPDFPageObj_GetClipPath(object);
    pdf_rect rect;
    for (int path = pdfium.FPDFClipPath_CountPaths(clip) - 1; path >= 0; path--) {
        void *segments[5];
        for (int i = 0; i < 5; i++)
            segments[i] = pdfium.FPDFClipPath_GetPathSegment(clip, path, i);
        if (!as_rectangle(segments, pdfium.FPDFClipPath_CountPathSegments(clip, path), &rect))
            return false;
        *within = intersection(*within, pixels_of(rect, from_page));
    }
    return true;
}

bool render(void *page, pdf_matrix from_view, uint8_t *pixels, int width, int height, int channels,
            int flags) {
    int format = channels == 1 ? PDF_GREY_BITMAP : channels == 3 ? PDF_RGB_BITMAP : PDF_RGBA_BITMAP;
    void *bitmap = pdfium.FPDFBitmap_CreateEx(width, height, format, pixels, width * channels);
    if (!bitmap)
        return false;
    flags |= PDF_PRINTING | PDF_LIMIT_IMAGE_CACHE | (channels > 1 ? PDF_RED_FIRST : 0);
    pdf_rect all = {0, 0, (float)width, (float)height};
    pdfium.FPDF_RenderPageBitmapWithMatrix(bitmap, page, &from_view, &all, flags);
    pdfium.FPDFBitmap_Destroy(bitmap);
    return true;
}

/* A Type 3 font has none: its glyphs are drawings, which may bring their own colours. */
bool has_outlines(void *font) {
    size_t size = 0;
    return pdfium.FPDFFont_GetFontData(font, NULL, 0, &size) && size;
}

area bounds_in_pixels(void *object, const pdf_request *request) {
    pdf_rect rect = {-FAR_AWAY, FAR_AWAY, FAR_AWAY, -FAR_AWAY};
    pdfium.FPDFPageObj_GetBounds(object, &rect.left, &rect.bottom, &rect.right, &rect.top);
    area bounds = pixels_of(rect, &request->from_page);
    bounds = (area){bounds.left - BLEED, bounds.top - BLEED, bounds.right + BLEED,
                    bounds.bottom + BLEED};
    return intersection(bounds, (area){0, 0, (int)request->width, (int)request->height});
}

static bool is_grey(const unsigned color[3]) {
    return color[0] == color[1] && color[1] == color[2];
}

/* PDFium places smaller letters differently in grey and in colour. */
static bool is_drawn_from_outlines(void *text, const pdf_request *request) {
    pdf_matrix own;
    float size;
    if (!pdfium.FPDFTextObj_GetFontSize(text, &size) || !pdfium.FPDFPageObj_GetMatrix(text, &own))
        return false;
    pdf_matrix m = product(&own, &request->from_page);
    return size * (fabsf(m.a) + fabsf(m.b)) > SMALLEST_EM &&
           has_outlines(pdfium.FPDFTextObj_GetFont(text));
}

void describe(page_object *object, void *handle, const pdf_request *request) {
    unsigned fill[4] = {0}, stroke[4] = {0};
    bool has_color =
        request->plain_paint &&
        pdfium.FPDFPageObj_GetFillColor(handle, fill, fill + 1, fill + 2, fill + 3) &&
        pdfium.FPDFPageObj_GetStrokeColor(handle, stroke, stroke + 1, stroke + 2, stroke + 3);
    int type = pdfium.FPDFPageObj_GetType(handle);
    bool plain = type == PDF_PATH || (type == PDF_TEXT && is_drawn_from_outlines(handle, request));
    *object = (page_object){
        .handle = handle,
        .bounds = bounds_in_pixels(handle, request),
        .has_color = has_color,
        .grey = has_color && plain && is_grey(fill) && is_grey(stroke),
        .color = {(uint8_t)fill[0], (uint8_t)fill[1], (uint8_t)fill[2]},
    };
}
