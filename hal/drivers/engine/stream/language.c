#include "language.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../runs.h"
#include "pjl.h"

static const char BAD_LINES[] = "the lines do not fit the side";

uint8_t *extend(buffer *out, size_t size) {
    if (!out->data || size > out->capacity - out->size) {
        size_t capacity = 2 * (out->size + size) + 1;
        uint8_t *larger = realloc(out->data, capacity);
        if (!larger) {
            out->out_of_memory = true;
            return NULL;
        }
        out->data = larger;
        out->capacity = capacity;
    }
    out->size += size;
    return out->data + out->size - size;
}

void put(buffer *out, const void *data, size_t size) {
    uint8_t *room = size ? extend(out, size) : NULL;
    if (room)
        memcpy(room, data, size);
}

void put_string(buffer *out, const char *text) {
    put(out, text, strlen(text));
}

void put_text(buffer *out, const char *format, ...) {
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    size_t length = vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    put(out, text, length < sizeof text ? length : sizeof text - 1);
}

bool ends_sheet(const platen_side *side) {
    return side->duplex == PLATEN_ONE_SIDED || side->back;
}

size_t line_size(const encoder *self) {
    return (self->width + 7) / 8;
}

size_t inked_size(const encoder *self) {
    size_t size = line_size(self);
    while (size && !self->line[size - 1])
        size--;
    return size;
}

void centre_on_head(encoder *self) {
    uint32_t head = self->settings.head_width;
    if (head && head < self->width) {
        self->left = (self->width - head) / 2;
        self->width = head;
    }
}

bool collect(report *said, uint8_t byte, uint8_t last) {
    if (byte == last) {
        said->heard[said->heard_size] = 0;
        said->heard_size = 0;
        return true;
    }
    if (byte && said->heard_size < sizeof said->heard - 1)
        said->heard[said->heard_size++] = byte;
    return false;
}

static bool are_equal(const buffer *one, const buffer *other) {
    return one->size == other->size && (!one->size || !memcmp(one->data, other->data, one->size));
}

static void clear(buffer *self) {
    free(self->data);
    *self = (buffer){0};
}

void put_setup_if_changed(encoder *self, buffer setup) {
    if (!are_equal(&setup, &self->setup))
        put(&self->out, setup.data, setup.size);
    self->out.out_of_memory |= setup.out_of_memory;
    free(self->setup.data);
    self->setup = setup;
}

static buffer opening_for(const encoder *self, const language *spoken, const platen_side *side) {
    buffer opening = {0};
    if (self->in_pjl && spoken->put_pjl_settings)
        spoken->put_pjl_settings(self, side, &opening);
    put(&opening, self->ppd[PPD_PROLOG].data, self->ppd[PPD_PROLOG].size);
    return opening;
}

bool encode_fits_document(const encoder *self, const language *spoken, const platen_side *side) {
    buffer opening = opening_for(self, spoken, side);
    bool fits = are_equal(&opening, &self->opening);
    clear(&opening);
    return fits;
}

static void start_document(encoder *self, const language *spoken) {
    if (self->in_document || !spoken->start_document)
        return;
    self->in_document = true;
    self->document++;
    self->document_sides = 0;
    clear(&self->setup);
    clear(&self->opening);
    self->opening = opening_for(self, spoken, &self->side);
    if (self->in_pjl) {
        pjl_start_job(&self->out, self->document);
        if (spoken->put_pjl_settings)
            spoken->put_pjl_settings(self, &self->side, &self->out);
        pjl_enter_language(&self->out, spoken->pjl_name);
    }
    spoken->start_document(self);
}

void encode_end_document(encoder *self, const language *spoken) {
    if (!self->in_document)
        return;
    self->in_document = false;
    if (spoken->end_document)
        spoken->end_document(self);
    if (self->in_pjl)
        pjl_end_job(&self->out, self->document);
}

const char *encode_start(encoder *self, const language *spoken, const platen_side *side) {
    if (spoken->is_raw) {
        self->side = *side;
        start_document(self, spoken);
        return NULL;
    }
    if (!side->width || !side->height)
        return BAD_LINES;
    if (side->feed_dpi && side->feed_dpi != side->dpi && !spoken->takes_unequal_resolutions)
        return "this language needs the same resolution across and down the paper";
    if (spoken->write_line && side->pixels != PLATEN_BLACK_1)
        return "this language takes only black_1 pixels";
    if (spoken->write_line && side->bytes_per_line > WIDEST_LINE)
        return "the side is too wide";
    self->continues = self->side.continued;
    self->clipped &= side->back;
    self->side = *side;
    self->side.feed_dpi = side->feed_dpi ? side->feed_dpi : side->dpi;
    self->inked = false;
    self->sheet += !side->back;
    self->left = self->rows = self->blank_rows = self->band_rows = 0;
    self->width = side->width;
    memset(self->previous, 0, sizeof self->previous);
    start_document(self, spoken);
    const char *refusal = spoken->start_side(self);
    self->first_in_job = false;
    return refusal;
}

static bool has_ink(const uint8_t *line, uint32_t from, uint32_t to) {
    for (uint32_t x = from; x < to; x++)
        if (line[x / 8] & 0x80 >> x % 8)
            return true;
    return false;
}

/* `whole` has a spare byte at its end. */
static void crop(encoder *self, const uint8_t *whole) {
    size_t size = line_size(self);
    const uint8_t *from = whole + self->left / 8;
    for (size_t i = 0; i < size; i++)
        self->line[i] = (from[i] << 8 | from[i + 1]) >> (8 - self->left % 8);
    self->line[size - 1] &= 0xFF << (size * 8 - self->width);
    if (self->settings.head_width && !self->clipped)
        self->clipped = has_ink(whole, 0, self->left) ||
                        has_ink(whole, self->left + self->width, self->side.width);
}

const char *encode_lines(encoder *self, const language *spoken, const uint8_t *lines, size_t size) {
    const platen_side *side = &self->side;
    uint8_t whole[WIDEST_LINE + 1];
    if (spoken->is_raw) {
        start_document(self, spoken);
        put(&self->out, lines, size);
        return self->out.out_of_memory ? "out of memory" : NULL;
    }
    for (size_t at = 0; at < size;) {
        const uint8_t *runs = lines + at;
        uint32_t repeat = lines[at++] + 1;
        size_t length = unpack_runs(lines + at, size - at, spoken->write_line ? whole : NULL,
                                    side->bytes_per_line, side->pixels == PLATEN_SRGB_8 ? 3 : 1);
        if (!length || repeat > side->height - self->rows)
            return BAD_LINES;
        at += length;
        if (!spoken->write_line) {
            spoken->write_runs(self, runs, 1 + length);
            self->rows += repeat;
            continue;
        }
        whole[side->bytes_per_line] = 0;
        crop(self, whole);
        for (; repeat--; self->rows++) {
            spoken->write_line(self);
            memcpy(self->previous, self->line, line_size(self));
        }
    }
    return self->out.out_of_memory ? "out of memory" : NULL;
}

const char *encode_end(encoder *self, const language *spoken) {
    if (!spoken->is_raw && self->rows != self->side.height)
        return BAD_LINES;
    if (spoken->end_side)
        spoken->end_side(self);
    if (ends_sheet(&self->side))
        self->document_sides += 1 + self->side.back;
    return self->out.out_of_memory ? "out of memory" : NULL;
}

void encode_release(encoder *self) {
    clear(&self->out);
    clear(&self->band);
    clear(&self->opening);
    clear(&self->setup);
    self->in_document = false;
}
