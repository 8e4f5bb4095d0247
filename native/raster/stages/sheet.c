#include "sheet.h"

#include <stdlib.h>
#include <string.h>

#include "halftone.h"
#include "kernels/runs.h"

#define MAX_REPEAT 256

typedef struct {
    side_shape shape;
    const side_style *style;
    const layer *layers;
    size_t layer_count;
    row *current; /* of each layer */
    outlet *out;
    line_shape packed;
    uint8_t *repeat; /* of the last line packed */
    uint8_t *lines[3], *bits[2];
    int16_t *errors;
    screen thresholds;
} sheet;

static uint32_t smaller(uint32_t a, uint32_t b) {
    return a < b ? a : b;
}

/* Returns how many rows from y on hold this line; 0 after a failure. */
static uint32_t compose(sheet *self, uint8_t *line, uint32_t y) {
    size_t channels = self->shape.depth == 24 ? 3 : 1, painted = 0;
    uint32_t until = self->shape.height;
    for (size_t i = 0; i < self->layer_count; i++) {
        const layer *layer = &self->layers[i];
        rows *picture = layer->picture;
        if (y < layer->y)
            until = smaller(until, layer->y);
        if (y < layer->y || y - layer->y >= picture->height)
            continue;
        row *current = &self->current[i];
        if (y - layer->y >= current->bottom &&
            !(*current = picture->read(picture, y - layer->y)).pixels)
            return 0;
        until = smaller(until, layer->y + current->bottom);
        size_t left = layer->x * channels, right = left + picture->width * channels;
        if (left > painted)
            memset(line + painted, 255, left - painted);
        if (picture->channels == channels)
            memcpy(line + left, current->pixels, right - left);
        else
            kernels->grey_to_rgb(line + left, current->pixels, picture->width);
        painted = right > painted ? right : painted;
    }
    memset(line + painted, 255, self->shape.width * channels - painted);
    return until - y;
}

static bool emit(sheet *self, const uint8_t *line, const uint8_t *previous, uint32_t count) {
    outlet *out = self->out;
    if (self->repeat && !memcmp(line, previous, self->packed.units * self->packed.unit_size)) {
        uint32_t more = smaller(count, MAX_REPEAT - 1u - *self->repeat);
        *self->repeat += more;
        count -= more;
    }
    for (; count; count -= *self->repeat + 1u) {
        if ((size_t)(out->end - out->at) < packed_bound(self->packed) + SLACK && !out->flush(out))
            return false;
        self->repeat = out->at;
        *self->repeat = (uint8_t)(smaller(count, MAX_REPEAT) - 1);
        out->at = pack_line(out->at + 1, line, self->packed);
    }
    return true;
}

static void apply_tone(uint8_t *restrict line, size_t size, const uint8_t *restrict tone) {
    for (size_t at = 0; at < size; at += 8) {
        uint64_t eight;
        memcpy(&eight, line + at, 8);
        if (eight != UINT64_MAX)
            for (size_t i = at; i < at + 8; i++)
                line[i] = tone[line[i]];
    }
}

static bool draw_continuous(sheet *self) {
    bool toned = false;
    for (int level = 0; level < 256; level++)
        toned |= self->style->tone[level] != level;
    for (uint32_t y = 0, count, turn = 0; y < self->shape.height; y += count, turn ^= 1) {
        uint8_t *line = self->lines[turn];
        if (!(count = compose(self, line, y)))
            return false;
        if (toned)
            apply_tone(line, self->packed.units * self->packed.unit_size, self->style->tone);
        if (self->shape.depth == 24 && !self->out->color)
            self->out->color = has_color(line, self->shape.width);
        if (!emit(self, line, self->lines[!turn], count))
            return false;
    }
    return true;
}

/* Halftones `count` equal rows from y on, which lie between `around.above` and `around.below`. */
static bool halftone_rows(sheet *self, neighbourhood around, uint32_t y, uint32_t count) {
    const side_style *style = self->style;
    for (uint32_t done = 0, covered; done < count; done += covered) {
        neighbourhood grey = {done ? around.line : around.above, around.line,
                              done + 1 < count ? around.line : around.below};
        uint8_t *bits = self->bits[0], *previous = self->bits[1];
        const uint8_t *thresholds = self->thresholds[(y + done) % SCREEN_SIZE];
        size_t width = self->shape.width;
        bool midtones = style->diffuse
                            ? diffuse(bits, grey, thresholds, style->tone, style->edge, width,
                                      y + done, self->errors)
                            : kernels->halftone(bits, grey, thresholds, style->edge, width);
        covered = midtones ? 1 : count - done;
        if (!emit(self, bits, previous, covered))
            return false;
        self->bits[0] = previous;
        self->bits[1] = bits;
    }
    return true;
}

static bool draw_halftoned(sheet *self) {
    make_screen(self->thresholds, self->style->tone);
    uint8_t *above = self->lines[0], *line = self->lines[1], *below = self->lines[2];
    uint32_t y = 0, count = compose(self, line, 0);
    while (count) {
        bool last = y + count == self->shape.height;
        uint32_t next_count = last ? 0 : compose(self, below, y + count);
        if (!halftone_rows(self, (neighbourhood){above, line, last ? line : below}, y, count))
            return false;
        y += count;
        count = next_count;
        uint8_t *spare = above;
        above = line;
        line = below;
        below = spare;
    }
    return y == self->shape.height;
}

bool draw_side(side_shape shape, const side_style *style, const layer *layers, size_t layer_count,
               outlet *out) {
    if (!shape.width || !shape.height || shape.width > MAX_SIDE_WIDTH)
        return false;
    size_t unit = shape.depth == 24 ? 3 : 1, stride = (shape.width * unit + 63) / 64 * 64 + SLACK;
    sheet self = {.shape = shape,
                  .style = style,
                  .layers = layers,
                  .layer_count = layer_count,
                  .current = calloc(layer_count + 1, sizeof(row)),
                  .out = out,
                  .packed = {shape.depth == 1 ? (shape.width + 7) / 8 : shape.width, unit, -1},
                  .errors = calloc(shape.width + 2, sizeof(int16_t))};
    uint8_t *memory = aligned_alloc(64, SLACK + 5 * stride);
    bool drawn = false;
    out->color = false;
    if (memory && self.current && self.errors) {
        memset(memory, 255, SLACK + 5 * stride);
        for (size_t i = 0; i < 5; i++)
            *(i < 3 ? &self.lines[i] : &self.bits[i - 3]) = memory + SLACK + i * stride;
        drawn = shape.depth == 1 ? draw_halftoned(&self) : draw_continuous(&self);
    }
    free(memory);
    free(self.current);
    free(self.errors);
    return drawn;
}
