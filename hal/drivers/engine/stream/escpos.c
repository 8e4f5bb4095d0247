/* ESC/POS: a receipt is raster bands (GS v 0). The printer reports faults unasked (GS a), and
 * answers GS r when it has worked through everything before it. */
#include "receipt.h"

#define REPORTS_ON "\035a\016"

enum { BAND_ROWS = 128, DLE = 0x10 };

static void end_receipt(encoder *self) {
    if (self->settings.cut)
        put(&self->out, "\035VB\0", 4); /* feed to the cutter, and cut */
    else
        put_text(&self->out, "\033d\004"); /* feed past the tear bar */
}

static const char *start_side(encoder *self) {
    if (self->side.duplex != PLATEN_ONE_SIDED)
        return "ESC/POS prints on one side only";
    centre_on_head(self);
    if (self->continues && self->first_in_job) /* the job before ended within a page */
        end_receipt(self);
    put_text(&self->out, "\033@" REPORTS_ON);
    return NULL;
}

static void end_band(encoder *self) {
    size_t size = line_size(self);
    const uint8_t header[] = {0x1D, 'v', '0', 0, size & 255, size >> 8, self->band.size / size, 0};
    if (self->band.size) {
        put(&self->out, header, sizeof header);
        put(&self->out, self->band.data, self->band.size);
    }
    self->out.out_of_memory |= self->band.out_of_memory;
    self->band.size = 0;
}

/* Printers obey DLE EOT, DLE ENQ and DLE DC4 (which opens the cash drawer, or turns them off) even
 * in the middle of an image. Where pixels would spell one, a dot moves left by one. */
static void put_row(encoder *self, const uint8_t *line) {
    buffer *band = &self->band;
    size_t start = band->size;
    put(band, line, line_size(self));
    for (size_t at = start ? start : 1; at < band->size; at++) {
        uint8_t byte = band->data[at];
        if (band->data[at - 1] == DLE && (byte == 0x04 || byte == 0x05 || byte == 0x14))
            band->data[at] += 0x04;
    }
    if (band->size == BAND_ROWS * line_size(self))
        end_band(self);
}

static void put_blank_rows(encoder *self) {
    static const uint8_t blank[WIDEST_LINE];
    for (; self->blank_rows; self->blank_rows--)
        put_row(self, blank);
}

static void write_line(encoder *self) {
    if (hold_blank_row(self))
        return;
    put_blank_rows(self);
    put_row(self, self->line);
}

static void end_side(encoder *self) {
    bool ends_page = !self->side.continued;
    if (!ends_page)
        put_blank_rows(self);
    end_band(self);
    if (ends_page)
        end_receipt(self);
    put_text(&self->out, "\035r\001");
}

static uint32_t conditions_of(const char *status) {
    uint32_t conditions =
        (status[0] & 0x20 ? PLATEN_COVER_OPEN : 0) | (status[1] & 0x08 ? PLATEN_JAM : 0) |
        (status[1] & 0x64 ? PLATEN_OTHER_FAULT : 0) | (status[2] & 0x0C ? PLATEN_MEDIA_EMPTY : 0);
    return !conditions && status[0] & 0x08 ? PLATEN_OFFLINE : conditions;
}

/* A report is four bytes, the first like 0xx1xx00 and the rest, as GS r's answer, 0xx0xxxx. */
static void hear(report *said, uint8_t byte) {
    if ((byte & 0x93) == 0x10)
        said->heard_size = 0;
    else if (byte & 0x90)
        return;
    else if (!said->heard_size) {
        said->fate = SHEET_PRINTED;
        return;
    }
    said->heard[said->heard_size++] = byte;
    if (said->heard_size == 4) {
        said->heard_size = 0;
        said->answered = true;
        said->conditions = conditions_of(said->heard);
    }
}

const language ESCPOS = {
    .greeting = REPORTS_ON,
    .start_side = start_side,
    .write_line = write_line,
    .end_side = end_side,
    .hear = hear,
};
