#include <stdlib.h>
#include <string.h>

#include "kernels.h"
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
    int32_t *cover; /* how many objects reach each row */
    uint8_t *white, *line;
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
    matrix.f -= (float)onto->top;
    int flags = self->request.smooth ? 0 : PDF_ROUGH_TEXT | PDF_ROUGH_IMAGES | PDF_ROUGH_PATHS;
    for (size_t i = 0; i < self->waiting_count; i++)
        pdfium.FPDFPageObj_SetIsActive(self->waiting[i]->handle, true);
    bool drawn = render(self->page, matrix, onto->pixels, onto->width, onto->bottom - onto->top,
                        onto->channels, flags | (annotations ? PDF_ANNOTATIONS : 0));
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
    bool crossed = self->request.annotated, grey = !self->request.annotated;
    for (size_t i = 0; !crossed && i < self->count; i++)
        crossed = !is_ours(&self->objects[i]) && reaches(&self->objects[i], small, small);
    onto->top = top;
    onto->bottom = crossed ? large : small;
    onto->bottom = onto->bottom < height ? onto->bottom : height;
    for (size_t i = 0; grey && i < self->count; i++)
        grey = self->objects[i].grey || !reaches(&self->objects[i], top, onto->bottom);
    onto->channels = grey ? 1 : (int)self->rows.channels;
}

static bool draw_band(page_rows *self) {
    const band *onto = &self->band;
    memset(onto->pixels, 255,
           (size_t)(onto->bottom - onto->top) * (size_t)(onto->width * onto->channels));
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
        if (!is_ours(object))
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
    free(((page_rows *)picture)->band.pixels);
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

static void survey(page_rows *self, size_t count) {
    const pdf_request *request = &self->request;
    bool take_over = request->glyphs && count <= MOST_OBJECTS && !request->annotated;
    for (int i = 0; take_over && i < (int)count; i++)
        take_over = !may_blend(pdfium.FPDFPage_GetObject(self->page, i));
    self->largest_band = LARGE_BAND / request->share;
    for (size_t images = 0; self->count < count; self->count++) {
        page_object *object = &self->objects[self->count];
        describe(object, pdfium.FPDFPage_GetObject(self->page, (int)self->count), request);
        unsigned width, height;
        if (!pdfium.FPDFImageObj_GetImagePixelSize(object->handle, &width, &height))
            continue;
        if ((uint64_t)width * height > HUGE_IMAGE)
            self->largest_band = HUGE_BAND / request->share;
        if (take_over && images < MOST_IMAGES)
            take_over_image(self->page, request, object);
        images += object->image != NULL;
    }
    if (take_over)
        take_over_text(self->page, request, self->objects, count);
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
    self->band =
        (band){.pixels = malloc(self->largest_band + stride + SLACK), .width = (int)request->width};
    return rows_unless_failed(picture, !self->band.pixels);
}
