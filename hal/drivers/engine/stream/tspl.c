/* TSPL: a label is one BITMAP, in which 0 is a dot. ESC ! ? asks for a byte of status. */
#include <string.h>

#include "language.h"

/* The line ends, so that a printer that does not know the question still reads the next command. */
#define ASK_STATUS "\033!?\r\n"

enum { ESC = 0x1B, XON = 0x11, XOFF = 0x13 };
enum {
    HEAD_OPEN = 0x01,
    PAPER_JAM = 0x02,
    PAPER_OUT = 0x04,
    RIBBON_OUT = 0x08,
    PAUSED = 0x10,
    PRINTING = 0x20,
    COVER_OPEN = 0x40,
    OTHER_ERROR = 0x80
};
/* A printer also says that it is idle while it draws a label, before it starts to print. */
enum { IDLE_ANSWERS = 10, IDLE_ANSWERS_AFTER_PRINTING = 2 };

/* Some printers take only whole millimetres. Half a dot may be the rounding of a whole number. */
static uint32_t millimetres(uint32_t dots, uint32_t dpi) {
    return ((2ull * dots - 1) * 127 + 10ull * dpi - 1) / (10ull * dpi);
}

static media_tracking tracking_for(const encoder *self) {
    const char *type = self->side.media_type ? self->side.media_type : "";
    if (self->settings.tracking != TRACKING_AUTO)
        return self->settings.tracking;
    if (strstr(type, "continuous") || !strcmp(type, "roll"))
        return TRACKING_CONTINUOUS;
    return strncmp(type, "labels", strlen("labels")) ? TRACKING_PRINTER : TRACKING_GAP;
}

static const char *start_side(encoder *self) {
    const platen_side *side = &self->side;
    if (side->duplex != PLATEN_ONE_SIDED)
        return "TSPL prints on one side only";
    if (!side->dpi)
        return "the side has no resolution";
    centre_on_head(self);
    put_text(&self->out, "SIZE %u mm,%u mm\r\n", millimetres(self->width, side->dpi),
             millimetres(side->height, side->feed_dpi ? side->feed_dpi : side->dpi));
    media_tracking tracking = tracking_for(self);
    if (tracking != TRACKING_PRINTER)
        put_text(&self->out, "%s %ld mm,0 mm\r\n", tracking == TRACKING_MARK ? "BLINE" : "GAP",
                 tracking == TRACKING_CONTINUOUS ? 0 : self->settings.gap_mm);
    put_text(&self->out, "DIRECTION 0,0\r\nREFERENCE 0,0\r\nCLS\r\nBITMAP 0,0,%zu,%u,1,",
             line_size(self), side->height);
    self->band.size = 0;
    return NULL;
}

/* Commands that start with ESC ! or ~! (one restarts the printer) may be obeyed even inside an
 * image. Where pixels would spell one, a dot is left out, and drawn after the image. */
static void write_line(encoder *self) {
    size_t size = line_size(self);
    uint8_t row[WIDEST_LINE], before = ~self->previous[size - 1];
    for (size_t at = 0; at < size; before = row[at++]) {
        row[at] = ~self->line[at];
        if (row[at] == '!' && (before == ESC || before == '~')) {
            row[at] |= 0x80;
            put_text(&self->band, "BAR %zu,%u,1,1\r\n", 8 * at, self->rows);
        }
    }
    put(&self->out, row, size);
}

static void end_side(encoder *self) {
    put_text(&self->out, "\r\n");
    put(&self->out, self->band.data, self->band.size);
    self->out.out_of_memory |= self->band.out_of_memory;
    put_text(&self->out, "PRINT 1,1\r\n");
}

static void hear(report *said, uint8_t byte) {
    if (byte == XON || byte == XOFF) /* from a serial line, or an adapter for one */
        return;
    uint32_t faults = (byte & (HEAD_OPEN | COVER_OPEN) ? PLATEN_COVER_OPEN : 0) |
                      (byte & PAPER_JAM ? PLATEN_JAM : 0) |
                      (byte & PAPER_OUT ? PLATEN_MEDIA_EMPTY : 0) |
                      (byte & RIBBON_OUT ? PLATEN_SUPPLY_EMPTY : 0) |
                      (byte & OTHER_ERROR ? PLATEN_OTHER_FAULT : 0);
    said->answered = true;
    said->statuses++;
    said->conditions = !faults && byte & PAUSED ? PLATEN_OFFLINE : faults;
    strcpy(said->display, said->conditions == PLATEN_OFFLINE ? "paused" : "");
    if (said->conditions)
        said->idle_answers = 0;
    else if (byte & PRINTING)
        said->idle_answers = IDLE_ANSWERS - IDLE_ANSWERS_AFTER_PRINTING;
    else if (++said->idle_answers >= IDLE_ANSWERS)
        said->fate = SHEET_PRINTED;
}

const language TSPL = {
    .greeting = ASK_STATUS,
    .query = ASK_STATUS,
    .polled = true,
    .start_side = start_side,
    .write_line = write_line,
    .end_side = end_side,
    .hear = hear,
};
