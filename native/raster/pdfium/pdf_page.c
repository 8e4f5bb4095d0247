#include <stdlib.h>
#include <string.h>

#include "kernels/kernels.h"
#include "pdf_glyphs.h"

/* A small band stays in the cache. But PDFium goes through an object again for each band that it
 * crosses, and decodes a huge image again too. */
#define SMALL_BAND (512 << 10)
#define LARGE_BAND (3 << 20)
#define HUGE_BAND (16 << 20)
#define HUGE_IMAGE 15000000 /* pixels */
/* On a page with more, telling objects apart would cost more than it saves. */
#define MOST_OBJECTS 20000
#define MOST_IMAGES 16
#define MOST_COMPARED 64

typedef struct {
    rows rows;
    void *page;
    pdf_request request;
    page_object *objects, **waiting; /* for PDFium's next pass */
    size_t count, waiting_count, largest_band;
    int spare_rows; /* around a band: PDFium leaves out an object whose bounds miss its bitmap */
    int32_t *cover; /* how many objects reach each row */
    uint8_t *white, *line, *bitmap;
    band band;
} page_rows;

static bool is_ours(const page_object *object) {
    return object->glyphs || object->image;
}

static bool reaches(const page_object *object, int top, int bottom) {
    return object->bounds.top < bottom && object->bounds.bottom > top && !is_empty(object->bounds);
}

static bool draw_waiting(page_rows *self, bool annotations) {
    if (!self->waiting_count && !annotations)
        return true;
    const band *onto = &self->band;
    pdf_matrix matrix = self->request.from_view;
    matrix.f -= (float)(onto->top - self->spare_rows);
    int flags = self->request.smooth ? 0 : PDF_ROUGH_TEXT | PDF_ROUGH_IMAGES | PDF_ROUGH_PATHS;
    if (self->waiting_count && self->waiting[0]->sharp)
        flags |= PDF_ROUGH_IMAGES;
    for (size_t i = 0; i < self->waiting_count; i++)
        pdfium.FPDFPageObj_SetIsActive(self->waiting[i]->handle, true);
    bool drawn = render(self->page, matrix, self->bitmap, onto->width,
                        onto->bottom - onto->top + 2 * self->spare_rows, onto->channels,
                        flags | (annotations ? PDF_ANNOTATIONS : 0));
    while (self->waiting_count)
        pdfium.FPDFPageObj_SetIsActive(self->waiting[--self->waiting_count]->handle, false);
    return drawn;
}

static bool covers_waiting(const page_rows *self, const page_object *object) {
    bool covers = self->waiting_count > MOST_COMPARED;
    for (size_t i = 0; !covers && i < self->waiting_count; i++)
        covers = !is_empty(intersection(self->waiting[i]->bounds, object->bounds));
    return covers;
}

static void choose_band(page_rows *self, int top) {
    band *onto = &self->band;
    int height = (int)self->rows.height, stride = onto->width * (int)self->rows.channels;
    int small = top + SMALL_BAND / (int)self->request.share / stride + 1;
    int large = top + (int)self->largest_band / stride + 1;
    bool crossed = self->request.annotated || self->request.spare_rows,
         grey = !self->request.annotated;
    for (size_t i = 0; !crossed && i < self->count; i++)
        crossed = !is_ours(&self->objects[i]) && reaches(&self->objects[i], small, small);
    onto->top = top;
    onto->bottom = crossed ? large : small;
    onto->bottom = onto->bottom < height ? onto->bottom : height;
    for (size_t i = 0; grey && i < self->count; i++)
        grey = self->objects[i].grey || !reaches(&self->objects[i], top, onto->bottom);
    onto->channels = grey ? 1 : (int)self->rows.channels;
    onto->pixels = self->bitmap + self->spare_rows * onto->width * onto->channels;
}

static bool draw_band(page_rows *self) {
    const band *onto = &self->band;
    memset(self->bitmap, 255,
           (size_t)(onto->bottom - onto->top + 2 * self->spare_rows) *
               (size_t)(onto->width * onto->channels));
    for (page_object *object = self->objects; object < self->objects + self->count; object++) {
        if (!reaches(object, onto->top, onto->bottom))
            continue;
        if (is_ours(object) && covers_waiting(self, object) && !draw_waiting(self, false))
            return false;
        if (object->glyphs)
            stamp_text(object, onto);
        if (object->image && !paste_image(object, onto)) {
            rows_free(object->image);
            object->image = NULL;
        }
        if (is_ours(object))
            continue;
        if (self->waiting_count && self->waiting[0]->sharp != object->sharp &&
            !draw_waiting(self, false))
            return false;
        self->waiting[self->waiting_count++] = object;
    }
    return draw_waiting(self, self->request.annotated);
}

/* Also called after the last band, so that pages sharing a side do not all hold their images. */
static void close_page(rows *picture) {
    page_rows *self = (page_rows *)picture;
    if (!self->page)
        return;
    for (; self->count; self->count--) {
        free(self->objects[self->count - 1].glyphs);
        rows_free(self->objects[self->count - 1].image);
    }
    pdfium.FPDF_ClosePage(self->page);
    self->page = NULL;
    if (self->request.glyphs)
        glyph_cache_release(self->request.glyphs);
}

static void release(rows *picture) {
    close_page(picture);
    free(((page_rows *)picture)->bitmap);
}

static row read_page(rows *picture, uint32_t y) {
    page_rows *self = (page_rows *)picture;
    const band *from = &self->band;
    uint32_t blank_until = y;
    while (blank_until < picture->height && !self->cover[blank_until])
        blank_until++;
    if (blank_until == picture->height)
        close_page(picture);
    if (blank_until > y)
        return (row){self->white, y, blank_until};
    if ((int)y >= from->bottom) {
        choose_band(self, (int)y);
        if (!draw_band(self))
            return (row){0};
        if (from->bottom == (int)picture->height)
            close_page(picture);
    }
    const uint8_t *pixels =
        from->pixels + (y - (uint32_t)from->top) * picture->width * (uint32_t)from->channels;
    if (from->channels == (int)picture->channels)
        return (row){pixels, y, y + 1};
    kernels->grey_to_rgb(self->line, pixels, picture->width);
    return (row){self->line, y, y + 1};
}

/* PDFium does not say which objects are clipped by text. */
static bool has_clipping_text(void *page, size_t count) {
    for (int i = 0; i < (int)count; i++)
        if (pdfium.FPDFTextObj_GetTextRenderMode(pdfium.FPDFPage_GetObject(page, i)) >=
            PDF_FIRST_CLIPPING_MODE)
            return true;
    return false;
}

static void survey(page_rows *self, size_t count) {
    const pdf_request *request = &self->request;
    /* To blend, PDFium may draw again all that lies beneath, and so needs it all in one pass. */
    bool one_pass = !request->plain_paint || request->annotated || count > MOST_OBJECTS;
    bool take_over = request->glyphs && !one_pass && !has_clipping_text(self->page, count);
    int all_need = 0;
    self->largest_band = LARGE_BAND / request->share;
    for (size_t images = 0; self->count < count; self->count++) {
        page_object *object = &self->objects[self->count];
        void *handle = pdfium.FPDFPage_GetObject(self->page, (int)self->count);
        if (request->blacks[0])
            make_blacks_solid(handle, request);
        describe(object, handle, request);
        if (take_over)
            take_over_text(request, object);
        if (object->glyphs)
            continue;
        int need = adjust_object(self->page, object->handle, request);
        all_need |= need;
        object->sharp = need == IMAGES_NEED_SHARP;
        object->bounds = bounds_in_pixels(object->handle, request);
        unsigned width, height;
        if (!pdfium.FPDFImageObj_GetImagePixelSize(object->handle, &width, &height))
            continue;
        if ((uint64_t)width * height > HUGE_IMAGE)
            self->largest_band = HUGE_BAND / request->share;
        if (take_over && request->plain_images && !object->sharp && images < MOST_IMAGES)
            take_over_image(self->page, request, object, need);
        images += object->image != NULL;
    }
    size_t spare = (size_t)request->spare_rows * request->width * request->channels;
    self->largest_band = self->largest_band > spare ? self->largest_band : spare;
    for (size_t i = 0; one_pass && i < count; i++)
        self->objects[i].sharp = all_need == IMAGES_NEED_SHARP;
    self->cover[0] = request->annotated;
    for (page_object *object = self->objects; object < self->objects + count; object++) {
        pdfium.FPDFPageObj_SetIsActive(object->handle, false);
        if (!is_empty(object->bounds)) {
            self->cover[object->bounds.top]++;
            self->cover[object->bounds.bottom]--;
        }
    }
    for (uint32_t y = 1; y < request->height; y++)
        self->cover[y] += self->cover[y - 1];
}

rows *pdf_rows(void *page, const pdf_request *request) {
    page_rows *self = rows_new(sizeof *self, NULL, read_page);
    if (!self) {
        pdfium.FPDF_ClosePage(page);
        return NULL;
    }
    rows *picture = &self->rows;
    rows_resize(picture, request->width, request->height);
    picture->channels = request->channels;
    picture->release = release;
    self->page = page;
    self->request = *request;
    self->spare_rows = BLEED + request->spare_rows;
    if (request->glyphs)
        glyph_cache_hold(request->glyphs);
    size_t count = (size_t)pdfium.FPDFPage_CountObjects(page),
           stride = request->width * request->channels;
    self->objects = rows_allocate(picture, count * sizeof *self->objects);
    self->waiting = rows_allocate(picture, count * sizeof *self->waiting);
    self->cover = rows_allocate(picture, (request->height + 1) * sizeof *self->cover);
    self->white = rows_allocate(picture, stride);
    self->line = rows_allocate(picture, stride);
    if (!self->objects || !self->waiting || !self->cover || !self->white || !self->line)
        return rows_unless_failed(picture, true);
    memset(self->white, 255, stride);
    survey(self, count);
    self->band.width = (int)request->width;
    self->bitmap = malloc(self->largest_band + (1 + 2 * (size_t)self->spare_rows) * stride + SLACK);
    return rows_unless_failed(picture, !self->bitmap);
}
