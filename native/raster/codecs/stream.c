#include "stream.h"

#include <stdlib.h>
#include <string.h>

#include "kernels/kernels.h"
#include "kernels/runs.h"
#include "pwg_header.h"

#define MAX_WIDTH 65536
#define MAX_HEIGHT 262144
#define MAX_DPI 9600
#define URF_FILE_HEADER_SIZE 12
#define URF_HEADER_SIZE 32
#define READ_SIZE (128 * 1024)
#define CUT_OFF "the raster data is cut off"

struct stream {
    bool urf;
    byte_supplier supplier;
    void *context;
    uint8_t *window; /* holds `filled` bytes of the document, from `start` on */
    uint64_t start;
    size_t filled, capacity;
    bool at_end;
    stream_status status;
    const char *message;
};

typedef struct {
    const uint8_t *at, *end;
} bytes;

stream *stream_open(bool urf, byte_supplier supplier, void *context) {
    stream *self = calloc(1, sizeof *self);
    if (self)
        *self = (stream){.urf = urf, .supplier = supplier, .context = context, .message = ""};
    return self;
}

void stream_close(stream *self) {
    if (self)
        free(self->window);
    free(self);
}

stream_status stream_failure(const stream *self, const char **message) {
    *message = self->message;
    return self->status;
}

static stream_status fail(stream *self, stream_status status, const char *message) {
    self->message = message;
    return self->status = status;
}

static bool move_window(stream *self, uint64_t offset, size_t wanted) {
    if (self->capacity < READ_SIZE + wanted) {
        uint8_t *larger = realloc(self->window, READ_SIZE + wanted + SLACK);
        if (!larger)
            return !fail(self, STREAM_UNPRINTABLE, "the page needs too much memory");
        self->window = larger;
        self->capacity = READ_SIZE + wanted;
    }
    uint64_t end = self->start + self->filled;
    size_t kept = offset >= self->start && offset < end ? (size_t)(end - offset) : 0;
    memmove(self->window, self->window + self->filled - kept, kept);
    /* A reader that steps back will step back again. */
    size_t before = offset >= self->start ? 0 : offset < READ_SIZE ? (size_t)offset : READ_SIZE;
    self->start = offset - before;
    self->filled = kept;
    self->at_end = false;
    while (self->filled < before + wanted && !self->at_end) {
        int64_t count = self->supplier(self->context, self->start + self->filled,
                                       self->window + self->filled, self->capacity - self->filled);
        if (count < 0)
            return !fail(self, STREAM_UNREADABLE, "the document cannot be read");
        self->filled += (size_t)count;
        self->at_end = count == 0;
    }
    return self->filled >= before || !fail(self, STREAM_MALFORMED, CUT_OFF);
}

/* At least `wanted` bytes at `offset`, unless the document ends first. NULL after a failure. */
static inline bytes look(stream *self, uint64_t offset, size_t wanted) {
    uint64_t end = self->start + self->filled;
    bool held = offset >= self->start && offset + (self->at_end ? 0 : wanted) <= end;
    if (!held && !move_window(self, offset, wanted))
        return (bytes){0};
    return (bytes){self->window + (offset - self->start), self->window + self->filled};
}

static uint32_t number(const uint8_t *at) {
    return (uint32_t)at[0] << 24 | (uint32_t)at[1] << 16 | (uint32_t)at[2] << 8 | at[3];
}

static stream_status parse_pwg(stream *self, const uint8_t *header, stream_page *page) {
    uint32_t space = number(header + PWG_AT_COLOR_SPACE);
    bool grey = space == 0 || space == PWG_SPACE_SGRAY || space == PWG_SPACE_BLACK;
    bool rgb = space == PWG_SPACE_RGB || space == PWG_SPACE_SRGB || space == PWG_SPACE_ADOBE_RGB;
    *page = (stream_page){
        .width = number(header + PWG_AT_WIDTH),
        .height = number(header + PWG_AT_HEIGHT),
        .x_dpi = number(header + PWG_AT_RESOLUTION),
        .y_dpi = number(header + PWG_AT_RESOLUTION + 4),
        .colors = grey                      ? 1
                  : rgb                     ? 3
                  : space == PWG_SPACE_CMYK ? 4
                                            : 0,
        .bits = number(header + PWG_AT_BITS_PER_COLOR),
        .ink = space == PWG_SPACE_BLACK || space == PWG_SPACE_CMYK,
        .duplex = number(header + PWG_AT_DUPLEX),
        .tumble = number(header + PWG_AT_TUMBLE),
        .flip_x = number(header + PWG_AT_CROSS_FEED_TRANSFORM) == UINT32_MAX,
        .flip_y = number(header + PWG_AT_FEED_TRANSFORM) == UINT32_MAX,
        .media_position = number(header + PWG_AT_MEDIA_POSITION),
    };
    memcpy(page->media_type, header + PWG_AT_MEDIA_TYPE, sizeof page->media_type - 1);
    memcpy(page->media_color, header + PWG_AT_MEDIA_COLOR, sizeof page->media_color - 1);
    uint64_t depth = number(header + PWG_AT_BITS_PER_PIXEL);
    if (number(header + PWG_AT_COLOR_ORDER) != 0 ||
        (page->colors && depth != (uint64_t)page->colors * page->bits) ||
        number(header + PWG_AT_BYTES_PER_LINE) != (page->width * depth + 7) / 8)
        return fail(self, STREAM_MALFORMED, "the page header contradicts itself");
    return STREAM_OK;
}

static stream_status parse_urf(stream *self, const uint8_t *header, stream_page *page) {
    /* sGray, sRGB, CIELab, Adobe RGB, grey, RGB, CMYK */
    static const uint8_t colors_of_space[] = {1, 3, 0, 3, 1, 3, 4};
    uint32_t colors = header[1] < sizeof colors_of_space ? colors_of_space[header[1]] : 0;
    *page = (stream_page){
        .width = number(header + 12),
        .height = number(header + 16),
        .x_dpi = number(header + 20),
        .y_dpi = number(header + 20),
        .colors = colors,
        .bits = colors ? header[0] / colors : 0,
        .ink = colors == 4,
        .duplex = header[2] == 2 || header[2] == 3,
        .tumble = header[2] == 2,
    };
    if (colors && header[0] % colors)
        return fail(self, STREAM_MALFORMED, "the page header contradicts itself");
    return STREAM_OK;
}

static stream_status check_page(stream *self, const stream_page *page) {
    if (!page->width || !page->height || !page->x_dpi || !page->y_dpi)
        return fail(self, STREAM_MALFORMED, "the page has no size or no resolution");
    if (!page->colors)
        return fail(self, STREAM_UNPRINTABLE, "the page's colour space is not supported");
    if (page->bits != 8 && page->bits != 16 && (page->bits != 1 || page->colors != 1))
        return fail(self, STREAM_MALFORMED, "the page has an invalid number of bits a colour");
    if (page->width > MAX_WIDTH || page->height > MAX_HEIGHT)
        return fail(self, STREAM_UNPRINTABLE, "the page is larger than 65536 by 262144 pixels");
    if (page->x_dpi > MAX_DPI || page->y_dpi > MAX_DPI)
        return fail(self, STREAM_UNPRINTABLE, "the page's resolution is above 9600 dpi");
    return STREAM_OK;
}

stream_status stream_header(stream *self, uint64_t offset, stream_page *page) {
    const char *magic = self->urf ? "UNIRAST" : PWG_SYNC;
    size_t preamble = self->urf ? URF_FILE_HEADER_SIZE : PWG_SYNC_SIZE;
    size_t size = self->urf ? URF_HEADER_SIZE : PWG_HEADER_SIZE;
    bytes data = look(self, offset, preamble + size);
    if (!data.at)
        return self->status;
    size_t available = (size_t)(data.end - data.at);
    /* Files joined end to end have a preamble before later pages too. */
    if (available < preamble || memcmp(data.at, magic, strlen(magic)))
        preamble = 0;
    if (available == preamble)
        return STREAM_END;
    if (available < preamble + size)
        return fail(self, STREAM_MALFORMED, CUT_OFF);
    stream_status status = (self->urf ? parse_urf : parse_pwg)(self, data.at + preamble, page);
    page->lines_at = offset + preamble + size;
    return status ? status : check_page(self, page);
}

static line_shape shape_of(const stream_page *page) {
    int white = page->ink ? 0 : 255;
    if (page->bits == 1)
        return (line_shape){(page->width + 7) / 8, 1, white};
    return (line_shape){page->width, page->colors * page->bits / 8, white};
}

/* Passes one line, unpacking it if there is somewhere to. Returns its rows; 0 after a failure. */
static uint32_t pass_line(stream *self, uint64_t *offset, line_shape shape, uint8_t *line) {
    size_t bound = 1 + packed_bound(shape);
    bytes data = look(self, *offset, bound);
    if (!data.at)
        return 0;
    const uint8_t *after = data.at == data.end ? NULL
                           : line              ? unpack_line(line, data.at + 1, data.end, shape)
                                               : skip_line(data.at + 1, data.end, shape);
    if (!after) {
        bool short_of_data = (size_t)(data.end - data.at) < bound;
        fail(self, STREAM_MALFORMED, short_of_data ? CUT_OFF : "a run passes the end of its line");
        return 0;
    }
    *offset += (uint64_t)(after - data.at);
    return data.at[0] + 1u;
}

stream_status stream_skip(stream *self, const stream_page *page, uint64_t *next) {
    line_shape shape = shape_of(page);
    *next = page->lines_at;
    for (uint32_t y = 0, count; y < page->height; y += count)
        if (!(count = pass_line(self, next, shape, NULL)))
            return self->status;
    return STREAM_OK;
}

typedef struct {
    uint64_t offset;
    uint32_t top;
} line_start;

typedef struct {
    rows rows;
    stream *stream;
    stream_page page;
    line_shape shape;
    uint8_t *line, *expanded;
    line_start *index; /* of each line passed so far, and of the one after them */
    uint32_t passed;
} page_rows;

static const uint8_t *to_grey_or_rgb(page_rows *self) {
    const stream_page *page = &self->page;
    uint8_t *line = self->line;
    size_t size = page->bits == 1 ? self->shape.units : (size_t)page->width * page->colors;
    if (page->bits == 16)
        for (size_t i = 0; i < size; i++)
            line[i] = line[2 * i];
    if (page->ink != (page->bits == 1))
        for (size_t i = 0; i < size; i++)
            line[i] = (uint8_t)~line[i];
    if (page->bits == 1) {
        kernels->bits_to_grey(self->expanded, line, size);
        return self->expanded;
    }
    if (page->colors == 4)
        for (size_t x = 0; x < page->width; x++) {
            unsigned not_black = line[4 * x + 3];
            for (size_t channel = 0; channel < 3; channel++)
                line[3 * x + channel] = (uint8_t)((line[4 * x + channel] * not_black + 127) / 255);
        }
    return line;
}

/* The line that holds row y, or the first not yet passed. */
static uint32_t find_line(const page_rows *self, uint32_t y) {
    uint32_t low = 0, high = self->passed;
    if (y >= self->index[high].top)
        return high;
    while (high - low > 1) {
        uint32_t middle = (low + high) / 2;
        *(self->index[middle].top <= y ? &low : &high) = middle;
    }
    return low;
}

static row read_page(rows *picture, uint32_t y) {
    page_rows *self = (page_rows *)picture;
    for (;;) {
        uint32_t line = find_line(self, y), top = self->index[line].top;
        uint64_t offset = self->index[line].offset;
        bool wanted = top == y || line < self->passed;
        uint32_t count = pass_line(self->stream, &offset, self->shape, wanted ? self->line : NULL);
        if (!count)
            return (row){0};
        uint32_t bottom = top + count < picture->height ? top + count : picture->height;
        if (line == self->passed)
            self->index[++self->passed] = (line_start){offset, bottom};
        if (wanted)
            return (row){to_grey_or_rgb(self), top, bottom};
    }
}

rows *stream_rows(stream *source, const stream_page *page) {
    page_rows *self = rows_new(sizeof *self, NULL, read_page);
    if (!self)
        return NULL;
    rows_resize(&self->rows, page->width, page->height);
    self->rows.channels = page->colors == 1 ? 1 : 3;
    self->stream = source;
    self->page = *page;
    self->shape = shape_of(page);
    self->line = rows_allocate(&self->rows, self->shape.units * self->shape.unit_size);
    self->expanded = rows_allocate(&self->rows, page->width);
    self->index = rows_allocate(&self->rows, (page->height + 1) * sizeof *self->index);
    if (self->index)
        self->index[0].offset = page->lines_at;
    return rows_unless_failed(&self->rows, !self->line || !self->expanded || !self->index);
}
