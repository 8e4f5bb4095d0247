/* Star's raster mode: a receipt is rows of dots. The printer reports its status unasked, with a
 * count of the ETB commands before which it has printed everything. */
#include "receipt.h"

#define ASK_STATUS "\033\006\001"
#define REPORTS_ON "\033\036a\001"

enum { ETB = 0x17, SHORTEST_REPORT = 7, ETB_COUNTER = 7 };
/* What follows the last row. */
enum { STOP = 1, FEED_TO_CUTTER = 2, FEED_TO_TEAR_BAR = 3, PARTIAL_CUT = 13 };

static void put_command(buffer *out, char letter, uint32_t number) {
    put_text(out, "\033*r%c%u%c", letter, number, 0);
}

/* The ending must be chosen before the first row. A printer ignores one that it lacks. */
static void enter_raster_mode(encoder *self, bool ends_page) {
    put_text(&self->out, "\033*rR\033*rA");
    put_command(&self->out, 'P', 0); /* no fixed page length */
    put_command(&self->out, 'E', !ends_page ? STOP : FEED_TO_CUTTER);
    if (ends_page)
        put_command(&self->out, 'E', self->settings.cut ? PARTIAL_CUT : FEED_TO_TEAR_BAR);
}

static void quit_raster_mode(encoder *self) {
    put_text(&self->out, "\033\014\004\033*rB");
}

static void put_row(encoder *self, const uint8_t *line, size_t size) {
    put(&self->out, (uint8_t[]){'b', size & 255, size >> 8}, 3);
    put(&self->out, line, size);
}

static void put_blank_row(encoder *self) {
    put_row(self, (uint8_t[]){0}, 1);
}

static void skip_rows(encoder *self, uint32_t count) {
    if (count)
        put_command(&self->out, 'Y', count);
    self->blank_rows = 0;
}

static const char *start_side(encoder *self) {
    if (self->side.duplex != PLATEN_ONE_SIDED)
        return "Star's raster mode prints on one side only";
    centre_on_head(self);
    if (self->continues && self->first_in_job) { /* the job before ended within a page */
        enter_raster_mode(self, true);
        put_blank_row(self);
        quit_raster_mode(self);
    }
    enter_raster_mode(self, !self->side.continued);
    return NULL;
}

static void write_line(encoder *self) {
    if (hold_blank_row(self))
        return;
    skip_rows(self, self->blank_rows);
    size_t size = inked_size(self);
    put_row(self, self->line, size ? size : 1);
}

/* A printer that was sent no row neither feeds nor cuts. */
static void end_side(encoder *self) {
    if (self->side.continued && self->blank_rows) {
        skip_rows(self, self->blank_rows - 1);
        put_blank_row(self);
    } else if (self->blank_rows == self->rows)
        put_blank_row(self);
    quit_raster_mode(self);
    put(&self->out, (uint8_t[]){ETB}, 1);
}

/* A hot head is no fault: the printer goes on by itself. */
static uint32_t conditions_of(const uint8_t *status) {
    uint32_t conditions = (status[2] & 0x20 || status[4] & 0x02 ? PLATEN_COVER_OPEN : 0) |
                          (status[3] & 0x08 || status[4] & 0x04 ? PLATEN_JAM : 0) |
                          (status[3] & 0x24 || status[4] & 0x08 ? PLATEN_OTHER_FAULT : 0) |
                          (status[5] & 0x08 ? PLATEN_MEDIA_EMPTY : 0);
    return !conditions && status[2] & 0x08 && !(status[3] & 0x40) ? PLATEN_OFFLINE : conditions;
}

/* Numbers leave out bits 0, 4 and 7, which tell the kinds of byte apart. */
static uint32_t number_in(uint8_t byte) {
    return (byte >> 2 & 0x18) | (byte >> 1 & 0x07);
}

/* A report's first byte is like 0xx0xxx1 and gives its length. The others are like xxx0xxx0. */
static void hear(report *said, uint8_t byte) {
    const uint8_t *status = (const uint8_t *)said->heard;
    if ((byte & 0x91) == 0x01 && number_in(byte) >= SHORTEST_REPORT)
        said->heard_size = 0;
    else if (byte & 0x11 || !said->heard_size)
        return;
    said->heard[said->heard_size++] = byte;
    if (said->heard_size < number_in(status[0]))
        return;
    bool has_counter = said->heard_size > ETB_COUNTER; /* early models have only a flag */
    uint32_t counter = has_counter ? number_in(status[ETB_COUNTER]) : 0;
    if (said->answered && (has_counter ? counter != said->etb_counter : status[2] & 0x02))
        said->fate = SHEET_PRINTED;
    said->etb_counter = counter;
    said->heard_size = 0;
    said->answered = true;
    said->conditions = conditions_of(status);
}

const language STAR = {
    .greeting = ASK_STATUS REPORTS_ON,
    .start_side = start_side,
    .write_line = write_line,
    .end_side = end_side,
    .hear = hear,
};
