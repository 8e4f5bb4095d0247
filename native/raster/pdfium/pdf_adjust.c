/* Changes to a page's objects that make PDFium, which was written for screens, draw for paper:
 *
 * - It rounds a rectangle's width up, so bars gain half a dot. Their edges are rounded here.
 * - It smooths an image that is enlarged only a little. A small one, such as a barcode, stays sharp
 *   unless it asks for interpolation.
 * - It shows black ink as the dark grey that an ICC profile gives for it.
 * - It leaves an object out of a band that its bounds miss, and those of text can be too small. */
#include <math.h>
#include <string.h>

#include "pdf_glyphs.h"

#define FAR_AWAY 1e5f /* pixels; beyond this a float is too coarse */
#define WIDEST_BAR 32 /* pixels */
#define INSET 0.1f
/* Not a half: edges often lie on just that, and would go either way with the noise in a float. */
#define ROUNDING 0.537f
#define NEAR_A_TIE 0.0625f
#define SMALL_IMAGE 100000 /* pixels */
#define SMALLEST_PHOTO (128 * 128)
#define PHOTO_LEVELS 64
#define TRIAL_ZOOM 3 /* at which PDFium smooths an image only if it is asked to */

/* From one axis of a path to the axis of pixels that it runs along. */
typedef struct {
    float scale, offset;
} axis;

/* The change to the path's own coordinates that puts its edges just inside whole pixels. */
static axis snapped(axis to_pixels, float from, float to) {
    float start = from * to_pixels.scale + to_pixels.offset,
          end = to * to_pixels.scale + to_pixels.offset;
    float low = fminf(start, end), high = fmaxf(start, end);
    if (!(high - low >= 1 && high - low <= WIDEST_BAR && low > -FAR_AWAY && high < FAR_AWAY))
        return (axis){1, 0}; /* PDFium gives a thinner one a pixel, and a wider one no seams */
    float new_low = floorf(low + ROUNDING) + INSET, new_high = floorf(high + ROUNDING) - INSET;
    float stretch = (new_high - new_low) / (high - low);
    float first = start < end ? from : to;
    return (axis){stretch, (new_low - to_pixels.offset) / to_pixels.scale - first * stretch};
}

/* A bar whose edges both cut a pixel in half would get both pixels, or neither. */
static axis off_a_tie(axis to_pixels, float at, float half_width) {
    float edge = (at + half_width) * to_pixels.scale + to_pixels.offset;
    bool tie = fabsf(edge - floorf(edge) - 0.5f) < NEAR_A_TIE;
    return (axis){1, tie ? 2 * NEAR_A_TIE / to_pixels.scale : 0};
}

static void adjust_path(void *path, const pdf_matrix *own, const pdf_matrix *m) {
    int count = pdfium.FPDFPath_CountSegments(path), fill_mode, stroked;
    bool upright = m->a && m->d && !m->b && !m->c, turned = m->b && m->c && !m->a && !m->d;
    if (count < 2 || !(upright || turned) ||
        !pdfium.FPDFPath_GetDrawMode(path, &fill_mode, &stroked))
        return;
    axis x = {m->a + m->b, upright ? m->e : m->f}, y = {m->c + m->d, upright ? m->f : m->e};
    void *segments[5];
    for (int i = 0; i < 5; i++)
        segments[i] = pdfium.FPDFPath_GetPathSegment(path, i);
    pdf_rect rect = {0};
    if (!stroked && as_rectangle(segments, count, &rect)) {
        x = snapped(x, rect.left, rect.right);
        y = snapped(y, rect.top, rect.bottom);
    } else {
        float width = 0;
        pdfium.FPDFPathSegment_GetPoint(segments[0], &rect.left, &rect.top);
        pdfium.FPDFPathSegment_GetPoint(segments[1], &rect.right, &rect.bottom);
        if (pdfium.FPDFPathSegment_GetType(segments[1]) != PDF_LINE_TO ||
            (rect.left != rect.right && rect.top != rect.bottom))
            return;
        if (stroked)
            pdfium.FPDFPageObj_GetStrokeWidth(path, &width);
        x = off_a_tie(x, rect.left, width / 2);
        y = off_a_tie(y, rect.top, width / 2);
    }
    pdf_matrix changed = product(&(pdf_matrix){x.scale, 0, 0, y.scale, x.offset, y.offset}, own);
    pdfium.FPDFPageObj_SetMatrix(path, &changed);
}

static void recalculate_bounds(void *object) {
    pdfium.FPDFPageObj_TransformF(object, &(pdf_matrix){1, 0, 0, 1, 0, 0});
}

/* PDFium's bounds leave out glyphs that it borrows from another font, and most of a wide stroke.
 * They do grow with the stroke of outlined text, and stay so when that is taken away again. */
static void widen_text_bounds(void *text, const pdf_matrix *own) {
    int mode = pdfium.FPDFTextObj_GetTextRenderMode(text);
    float size, stroke;
    pdf_rect box;
    if (mode < 0 || mode == PDF_INVISIBLE || !pdfium.FPDFTextObj_GetFontSize(text, &size) ||
        !pdfium.FPDFPageObj_GetStrokeWidth(text, &stroke) ||
        !pdfium.FPDFPageObj_GetBounds(text, &box.left, &box.bottom, &box.right, &box.top))
        return;
    void *font = pdfium.FPDFTextObj_GetFont(text);
    float scale = fmaxf(hypotf(own->a, own->b), hypotf(own->c, own->d));
    float height = fminf(box.right - box.left, box.top - box.bottom);
    float em = has_outlines(font) ? fabsf(size) * scale : height;
    float more = pdfium.FPDFFont_GetIsEmbedded(font) ? fmaxf(1.2f * em - height, em / 20) : em;
    if (mode % PDF_FIRST_CLIPPING_MODE != PDF_FILLED)
        more += 5 * stroke * fmaxf(scale, 1); /* a mitre at the usual limit */
    pdfium.FPDFTextObj_SetTextRenderMode(text, PDF_STROKED);
    pdfium.FPDFPageObj_SetStrokeWidth(text, 2 * more);
    recalculate_bounds(text);
    pdfium.FPDFTextObj_SetTextRenderMode(text, mode);
    pdfium.FPDFPageObj_SetStrokeWidth(text, stroke);
}

/* TeX's drivers, among others, draw a bar as an image of one pixel. PDFium widens it outward. */
static void adjust_bar_image(void *image, pdf_matrix *own, const pdf_matrix *m) {
    bool upright = m->a && m->d && !m->b && !m->c, turned = m->b && m->c && !m->a && !m->d;
    unsigned width, height;
    if (!(upright || turned) || !pdfium.FPDFImageObj_GetImagePixelSize(image, &width, &height) ||
        width != 1 || height != 1)
        return;
    axis x = snapped((axis){m->a + m->b, upright ? m->e : m->f}, 0, 1),
         y = snapped((axis){m->c + m->d, upright ? m->f : m->e}, 0, 1);
    *own = product(&(pdf_matrix){x.scale, 0, 0, y.scale, x.offset, y.offset}, own);
    pdfium.FPDFPageObj_SetMatrix(image, own);
}

/* What an image shows when PDFium enlarges it. */
typedef struct {
    bool in_blocks; /* it was not smoothed */
    bool smoothed;  /* neither holds where only its edges or holes are not in blocks */
    size_t levels;  /* of green */
} trial_result;

static trial_result examine(void *bitmap) {
    const uint8_t *pixels = pdfium.FPDFBitmap_GetBuffer(bitmap);
    size_t stride = (size_t)pdfium.FPDFBitmap_GetStride(bitmap),
           width = (size_t)pdfium.FPDFBitmap_GetWidth(bitmap),
           height = (size_t)pdfium.FPDFBitmap_GetHeight(bitmap);
    trial_result result = {.in_blocks = bitmap != NULL};
    bool seen[256] = {0};
    for (size_t y = 0; y < height; y++) {
        const uint8_t *line = pixels + y * stride, *top = line - y % TRIAL_ZOOM * stride;
        for (size_t x = 0; x < width; x++) {
            const uint8_t *pixel = line + x * 4, *first = top + (x - x % TRIAL_ZOOM) * 4;
            bool differs = memcmp(pixel, first, 4);
            result.in_blocks &= !differs;
            result.smoothed |= differs && (pixel[3] & first[3]) == 255;
            result.levels += !seen[pixel[1]];
            seen[pixel[1]] = true;
        }
    }
    return result;
}

/* PDFium does not report /Interpolate, so this has it enlarge the image, and looks. */
static trial_result try_enlarging(void *document, void *page, void *image, const pdf_matrix *own,
                                  unsigned width, unsigned height) {
    pdf_matrix trial = {(float)(width * TRIAL_ZOOM), 0, 0, (float)(height * TRIAL_ZOOM), 0, 0};
    pdfium.FPDFPageObj_SetMatrix(image, &trial);
    void *bitmap = pdfium.FPDFImageObj_GetRenderedBitmap(document, page, image);
    pdfium.FPDFPageObj_SetMatrix(image, own);
    trial_result result = examine(bitmap);
    pdfium.FPDFBitmap_Destroy(bitmap);
    return result;
}

static int need_of_image(void *page, void *image, const pdf_matrix *own, const pdf_matrix *m,
                         const pdf_request *request) {
    unsigned width, height;
    float across = hypotf(m->a, m->b), down = hypotf(m->c, m->d);
    if (!pdfium.FPDFImageObj_GetImagePixelSize(image, &width, &height) ||
        (across < (float)width && down < (float)height))
        return 0; /* shrinking always averages */
    double pixels = (double)width * height;
    bool job_asks = request->filter == FILTER_CUBIC; /* to smooth photographs */
    if (!request->glyphs || pixels > SMALL_IMAGE)
        return job_asks ? IMAGES_NEED_SMOOTH : IMAGES_MAY_NEED_SMOOTH;
    trial_result trial =
        try_enlarging(glyph_cache_document(request->glyphs), page, image, own, width, height);
    if (trial.smoothed || (job_asks && pixels >= SMALLEST_PHOTO && trial.levels >= PHOTO_LEVELS))
        return IMAGES_NEED_SMOOTH;
    if (!trial.in_blocks)
        return IMAGES_MAY_NEED_SMOOTH;
    return is_always_smoothed(pixels, across - 1, down - 8) ? IMAGES_NEED_SHARP : 0;
}

static bool stands_for_black(const unsigned color[3], const pdf_request *request) {
    uint32_t packed = color[0] << 16 | color[1] << 8 | color[2];
    return packed && (packed == request->blacks[0] || packed == request->blacks[1]);
}

void make_blacks_solid(void *object, const pdf_request *request) {
    unsigned c[4];
    if (pdfium.FPDFPageObj_GetFillColor(object, c, c + 1, c + 2, c + 3) &&
        stands_for_black(c, request))
        pdfium.FPDFPageObj_SetFillColor(object, 0, 0, 0, c[3]);
    if (pdfium.FPDFPageObj_GetStrokeColor(object, c, c + 1, c + 2, c + 3) &&
        stands_for_black(c, request))
        pdfium.FPDFPageObj_SetStrokeColor(object, 0, 0, 0, c[3]);
    for (int i = pdfium.FPDFFormObj_CountObjects(object) - 1; i >= 0; i--)
        make_blacks_solid(pdfium.FPDFFormObj_GetObject(object, (unsigned long)i), request);
}

static int adjust(void *page, void *object, const pdf_matrix *from_parent,
                  const pdf_request *request) {
    pdf_matrix own;
    if (!pdfium.FPDFPageObj_GetMatrix(object, &own))
        return 0;
    pdf_matrix to_pixels = product(&own, from_parent);
    int need = 0;
    switch (pdfium.FPDFPageObj_GetType(object)) {
    case PDF_PATH:
        adjust_path(object, &own, &to_pixels);
        break;
    case PDF_TEXT:
        widen_text_bounds(object, &own);
        break;
    case PDF_IMAGE:
        adjust_bar_image(object, &own, &to_pixels);
        return need_of_image(page, object, &own, &to_pixels, request);
    case PDF_FORM:
        for (int i = 0, count = pdfium.FPDFFormObj_CountObjects(object); i < count; i++)
            need |= adjust(page, pdfium.FPDFFormObj_GetObject(object, (unsigned long)i), &to_pixels,
                           request);
        recalculate_bounds(object);
    }
    return need;
}

int adjust_object(void *page, void *object, const pdf_request *request) {
    return adjust(page, object, &request->from_page, request);
}
