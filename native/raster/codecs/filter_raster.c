#include "filter_raster.h"

#include <stdlib.h>
#include <string.h>

#include "ipc/delivery.h"
#include "kernels/runs.h"
#include "stages/halftone.h"

enum { PIECE = 128 << 10, MAX_REPEAT = 256, MAX_RUN = 128 };

struct filter_writer {
    int descriptor;
    side_shape side;
    filter_raster raster;
    size_t channel_count, line_size;
    int64_t y;     /* of the side's next line, counted from the raster's top */
    uint32_t done; /* rows of the raster */
    uint64_t writes;
    bool writing;
    uint8_t *white, *rgb, *line, *out, *at;
    screen thresholds;
};

filter_writer *filter_writer_open(int descriptor, side_shape side, const filter_raster *raster,
                                  const char *header, size_t header_size) {
    size_t count = strnlen(raster->channels, sizeof raster->channels), width = raster->width;
    bool whole_bytes = raster->bits == 8 || (raster->bits == 1 && (raster->banded || count != 3));
    if (!count || count == 2 || count > 4 || strspn(raster->channels, "RGBWCMYK") != count ||
        !whole_bytes || !width || width > MAX_SIDE_WIDTH || side.width > MAX_SIDE_WIDTH ||
        header_size >= PIECE)
        return NULL;
    size_t room = 4 * (width > side.width ? width : side.width) + SLACK;
    filter_writer *self = calloc(1, sizeof *self + SLACK + 5 * room + PIECE);
    if (!self)
        return NULL;
    *self = (filter_writer){.descriptor = descriptor,
                            .side = side,
                            .raster = *raster,
                            .channel_count = count,
                            .y = -(int64_t)raster->top};
    self->line_size = raster->banded ? (width * raster->bits + 7) / 8 * count
                                     : (width * raster->bits * count + 7) / 8;
    self->white = (uint8_t *)(self + 1) + SLACK;
    self->rgb = self->white + room;
    self->line = self->rgb + room;
    self->out = self->line + room;
    self->at = (uint8_t *)memcpy(self->out, header, header_size) + header_size;
    memset(self->white, side.depth == 1 ? 0 : 255, room);
    uint8_t tone[256];
    for (int level = 0; level < 256; level++)
        tone[level] = (uint8_t)level;
    make_screen(self->thresholds, tone);
    return self;
}

void filter_writer_close(filter_writer *self) {
    free(self);
}

uint64_t filter_writer_current_write(const filter_writer *self) {
    uint64_t writes = __atomic_load_n(&self->writes, __ATOMIC_RELAXED);
    return __atomic_load_n(&self->writing, __ATOMIC_RELAXED) ? writes : 0;
}

static int flush(filter_writer *self) {
    __atomic_add_fetch(&self->writes, 1, __ATOMIC_RELAXED);
    __atomic_store_n(&self->writing, true, __ATOMIC_RELAXED);
    int cause = write_to_descriptor(&self->descriptor, self->out, (size_t)(self->at - self->out));
    __atomic_store_n(&self->writing, false, __ATOMIC_RELAXED);
    self->at = self->out;
    return cause;
}

static void crop_dots(filter_writer *self, const uint8_t *line) {
    int shift = self->raster.left & 7;
    int64_t first = ((int64_t)self->raster.left - shift) / 8, size = (self->side.width + 7) / 8;
    int64_t from = first > 0 ? first : 0, until = first + (int64_t)self->line_size + 1;
    size_t count = self->line_size;
    uint8_t *restrict bytes = memset(self->rgb, 0, count + 1), *restrict dots = self->line;
    if (from < (until = until < size ? until : size)) {
        memcpy(bytes + from - first, line + from, (size_t)(until - from));
        if (until == size) /* without the padding of the side's last byte */
            bytes[size - 1 - first] &= 0xFF << (size * 8 - self->side.width);
    }
    for (size_t i = 0; i < count; i++)
        dots[i] = (uint8_t)((uint16_t)(bytes[i] << 8 | bytes[i + 1]) >> (8 - shift));
    dots[count - 1] &= 0xFF << (count * 8 - self->raster.width);
}

/* Copies the raster's part of the line, as `size` bytes of light a pixel. */
static void crop_light(const filter_writer *self, const uint8_t *line, uint8_t *to, size_t size) {
    int64_t left = self->raster.left, right = left + self->raster.width;
    int64_t from = left > 0 ? left : 0, until = right < self->side.width ? right : self->side.width;
    if (left < from || right > until)
        memset(to, 255, self->raster.width * size);
    if (from < until && self->side.depth == 8 * size) {
        memcpy(to + (from - left) * size, line + from * size, (until - from) * size);
        return;
    }
    for (int64_t x = from; x < until; x++) {
        uint8_t grey = self->side.depth == 8 ? line[x] : line[x / 8] & 0x80 >> x % 8 ? 0 : 255;
        uint8_t *pixel = to + 3 * (x - left);
        pixel[0] = pixel[1] = pixel[2] = grey;
    }
}

static uint8_t channel_of(const uint8_t *rgb, char channel, size_t count) {
    unsigned most = rgb[0] > rgb[1] ? rgb[0] : rgb[1];
    most = most > rgb[2] ? most : rgb[2];
    unsigned grey = (77u * rgb[0] + 150u * rgb[1] + 29u * rgb[2] + 128) >> 8;
    unsigned under = count == 4 ? most : 255; /* black ink stands in for equal parts of the three */
    switch (channel) {
    case 'R':
        return rgb[0];
    case 'G':
        return rgb[1];
    case 'B':
        return rgb[2];
    case 'W':
        return count == 1 ? grey : most ? 255 : 0;
    case 'K':
        return 255 - (count == 1 ? grey : most);
    default:
        return under - rgb[channel == 'C' ? 0 : channel == 'M' ? 1 : 2];
    }
}

static void separate(filter_writer *self) {
    const filter_raster *raster = &self->raster;
    size_t count = self->channel_count, step = raster->banded ? 1 : count;
    if (raster->bits == 1)
        memset(self->line, 0, self->line_size);
    for (size_t channel = 0; channel < count; channel++) {
        char name = raster->channels[channel];
        size_t at =
            raster->banded ? channel * (self->line_size / count) * (8 / raster->bits) : channel;
        /* Each ink has the screen at another place, so that their dots do not pile up. */
        const uint8_t *thresholds = self->thresholds[(self->done + 17 * channel) % SCREEN_SIZE];
        for (size_t x = 0; x < raster->width; x++, at += step) {
            uint8_t level = channel_of(self->rgb + 3 * x, name, count);
            if (raster->bits == 8)
                self->line[at] = level;
            else if (level >= thresholds[(x + 29 * channel) % SCREEN_SIZE])
                self->line[at / 8] |= 0x80 >> at % 8;
        }
    }
}

static bool is_raster(const filter_writer *self, const char *channels, uint32_t bits) {
    return self->raster.bits == bits && !strcmp(self->raster.channels, channels) &&
           (!self->raster.banded || self->channel_count == 1);
}

/* Returns whether the next row would come out the same. */
static bool convert(filter_writer *self, const uint8_t *line) {
    if (self->side.depth == 1 && is_raster(self, "K", 1))
        crop_dots(self, line);
    else if (self->side.depth == 8 && is_raster(self, "W", 8))
        crop_light(self, line, self->line, 1);
    else if (is_raster(self, "RGB", 8))
        crop_light(self, line, self->line, 3);
    else {
        crop_light(self, line, self->rgb, 3);
        separate(self);
        return self->raster.bits == 8 ||
               !memcmp(line, self->white, (self->side.width * self->side.depth + 7) / 8);
    }
    return true;
}

/* Returns how many of those rows it has put. Pixels go as literals, never as runs, which libcups
 * would copy one by one. */
static uint32_t put_line(filter_writer *self, uint32_t rows) {
    if (!self->raster.packed) {
        self->at = (uint8_t *)memcpy(self->at, self->line, self->line_size) + self->line_size;
        return 1;
    }
    size_t unit = self->raster.banded || self->raster.bits == 1 ? 1 : self->channel_count;
    rows = rows < MAX_REPEAT ? rows : MAX_REPEAT;
    *self->at++ = (uint8_t)(rows - 1);
    for (size_t done = 0, size; done < self->line_size; done += size) {
        size = self->line_size - done < MAX_RUN * unit ? self->line_size - done : MAX_RUN * unit;
        *self->at++ = (uint8_t)(257 - size / unit); /* which makes one pixel a run of one */
        self->at = (uint8_t *)memcpy(self->at, self->line + done, size) + size;
    }
    return rows;
}

/* Puts the line in each row that the raster lacks above `until`. */
static int fill(filter_writer *self, const uint8_t *line, int64_t until) {
    until = until < self->raster.height ? until : self->raster.height;
    int cause = 0;
    for (bool same = false; self->done < until && !cause;) {
        same = same || convert(self, line);
        self->done += put_line(self, same ? (uint32_t)(until - self->done) : 1);
        if (self->at - self->out >= PIECE)
            cause = flush(self);
    }
    return cause;
}

int filter_write_line(void *context, const uint8_t *line, uint32_t repeat) {
    filter_writer *self = context;
    int cause = fill(self, self->white, self->y || !self->raster.first_row_blank ? self->y : 1);
    self->y += repeat;
    cause = cause ? cause : fill(self, line, self->y);
    if (cause || self->y + self->raster.top < self->side.height)
        return cause;
    cause = fill(self, self->white, self->raster.height);
    return cause ? cause : flush(self);
}
