/* PDFium draws the image pixel for pixel on a clear ground, which applies its colour space, masks,
 * clip and visibility. If all comes out opaque, enlarging that gives the right picture. */
#include <math.h>
#include <string.h>

#include "kernels/kernels.h"
#include "pdf_objects.h"

#define STRIP_BYTES (1 << 20)
#define FEWEST_PIXELS 32           /* along each side */
#define MOST_PIXELS 15000000       /* past this PDFium decodes it again for each strip */
#define FEWEST_PIXELS_SHOWN 100000 /* below this there is nothing to gain */
#define INSET 0.25f                /* or PDFium would round the image's edges out by a pixel */

typedef struct {
    rows rows;
    void *page, *handle;
    pdf_matrix from_view;
    area inner; /* the pixels that lie wholly inside the clip; the others copy the nearest */
    uint8_t *strip, *line;
    int top, bottom, capacity;
} own_pixels;

static bool draw_strip(own_pixels *self, int top) {
    int width = self->inner.right - self->inner.left;
    self->top = top;
    self->bottom =
        top + self->capacity < self->inner.bottom ? top + self->capacity : self->inner.bottom;
    pdf_matrix matrix = self->from_view;
    matrix.e -= (float)self->inner.left;
    matrix.f -= (float)top;
    memset(self->strip, 0, (size_t)width * 4 * (size_t)(self->bottom - top));
    pdfium.FPDFPageObj_SetIsActive(self->handle, true);
    bool drawn =
        render(self->page, matrix, self->strip, width, self->bottom - top, 4, PDF_ROUGH_IMAGES);
    pdfium.FPDFPageObj_SetIsActive(self->handle, false);
    return drawn;
}

static row read_own(rows *picture, uint32_t wanted) {
    own_pixels *self = (own_pixels *)picture;
    area inner = self->inner;
    int y = (int)wanted < inner.top      ? inner.top
            : (int)wanted < inner.bottom ? (int)wanted
                                         : inner.bottom - 1;
    if ((y < self->top || y >= self->bottom) && !draw_strip(self, y))
        return (row){0};
    const uint8_t *from =
        self->strip + (size_t)(y - self->top) * (size_t)(inner.right - inner.left) * 4;
    uint8_t *restrict line = self->line, alpha = 255;
    for (int x = inner.left; x < inner.right; x++, from += 4) {
        memcpy(line + x * 3, from, 4);
        alpha &= from[3];
    }
    for (int x = 0; x < inner.left; x++)
        memcpy(line + x * 3, line + inner.left * 3, 3);
    for (int x = inner.right; x < (int)picture->width; x++)
        memcpy(line + x * 3, line + (inner.right - 1) * 3, 3);
    return (row){alpha == 255 ? line : NULL, wanted, wanted + 1};
}

/* Follows `matrix` with the one that takes `from` to a picture of this size. */
static pdf_matrix onto_own_pixels(pdf_matrix matrix, pdf_rect from, unsigned width,
                                  unsigned height) {
    float x = ((float)width - 2 * INSET) / (from.right - from.left);
    float y = ((float)height - 2 * INSET) / (from.bottom - from.top);
    return (pdf_matrix){matrix.a * x,
                        matrix.b * y,
                        matrix.c * x,
                        matrix.d * y,
                        (matrix.e - from.left) * x + INSET,
                        (matrix.f - from.top) * y + INSET};
}

static pdf_rect exact_place(const pdf_matrix *image, const pdf_matrix *m) {
    float x0 = image->e, y0 = image->f, x1 = x0 + image->a + image->c,
          y1 = y0 + image->b + image->d;
    float xs[] = {x0 * m->a + y0 * m->c + m->e, x1 * m->a + y1 * m->c + m->e};
    float ys[] = {x0 * m->b + y0 * m->d + m->f, x1 * m->b + y1 * m->d + m->f};
    return (pdf_rect){fminf(xs[0], xs[1]), fminf(ys[0], ys[1]), fmaxf(xs[0], xs[1]),
                      fmaxf(ys[0], ys[1])};
}

void take_over_image(void *page, const pdf_request *request, page_object *object, int need) {
    unsigned size[2];
    pdf_matrix matrix;
    if (!pdfium.FPDFImageObj_GetImagePixelSize(object->handle, &size[0], &size[1]) ||
        !pdfium.FPDFPageObj_GetMatrix(object->handle, &matrix) ||
        ((matrix.a || matrix.d) && (matrix.b || matrix.c)))
        return;
    bool turned = !matrix.a != !request->from_page.a;
    unsigned width = size[turned], height = size[!turned];
    pdf_rect exact = exact_place(&matrix, &request->from_page);
    area whole = pixels_of(exact, &(pdf_matrix){1, 0, 0, 1, 0, 0});
    area shown = intersection(whole, object->bounds);
    if (!clip_of(object->handle, &request->from_page, &shown) || is_empty(shown))
        return;
    rectangle part = {(uint32_t)(shown.left - whole.left), (uint32_t)(shown.top - whole.top),
                      (uint32_t)(shown.right - shown.left), (uint32_t)(shown.bottom - shown.top)};
    uint32_t across = (uint32_t)(whole.right - whole.left),
             down = (uint32_t)(whole.bottom - whole.top);
    if (width < FEWEST_PIXELS || height < FEWEST_PIXELS || width > across || height > down ||
        (uint64_t)width * height > MOST_PIXELS ||
        (uint64_t)part.width * part.height < FEWEST_PIXELS_SHOWN ||
        (need != IMAGES_NEED_SMOOTH &&
         !is_always_smoothed((double)width * height, across, down + 8)) ||
        (width * 1.1 > across && height * 1.1 > down))
        return;
    area inner = {(int)ceil((double)part.x * width / across),
                  (int)ceil((double)part.y * height / down),
                  (int)((double)(part.x + part.width) * width / across),
                  (int)((double)(part.y + part.height) * height / down)};
    own_pixels *self;
    if (inner.right - inner.left < FEWEST_PIXELS || inner.bottom - inner.top < FEWEST_PIXELS ||
        !(self = rows_new(sizeof *self, NULL, read_own)))
        return;
    rows_resize(&self->rows, width, height);
    self->rows.channels = 3;
    self->page = page;
    self->handle = object->handle;
    self->from_view = onto_own_pixels(request->from_view, exact, width, height);
    self->inner = inner;
    size_t stride = (size_t)(inner.right - inner.left) * 4;
    self->capacity = (int)(STRIP_BYTES / request->share / stride) + 1;
    self->strip = rows_allocate(&self->rows, stride * (size_t)self->capacity);
    self->line = rows_allocate(&self->rows, (size_t)width * 3);
    rows *picture = rows_unless_failed(&self->rows, !self->strip || !self->line);
    picture = request->channels == 1 ? rows_grey(picture) : picture;
    if ((object->image = rows_scaled(picture, across, down, part, request->filter)))
        object->bounds = shown;
}

bool paste_image(const page_object *image, const band *onto) {
    area part = intersection(image->bounds, (area){0, onto->top, onto->width, onto->bottom});
    size_t channels = (size_t)onto->channels;
    for (int y = part.top; y < part.bottom; y++) {
        row found = image->image->read(image->image, (uint32_t)(y - image->bounds.top));
        if (!found.pixels)
            return false;
        size_t at = (size_t)(y - onto->top) * (size_t)onto->width + (size_t)part.left;
        memcpy(onto->pixels + at * channels, found.pixels, image->image->width * channels);
    }
    return true;
}
