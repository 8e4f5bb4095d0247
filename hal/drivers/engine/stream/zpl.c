/* ZPL II: a label is graphic fields in compressed hexadecimal, and two questions ask for the
 * status. Only ~HS tells of labels that wait, but only ~HQES is answered while the printer has a
 * fault. */
#include <stdio.h>
#include <string.h>

#include "language.h"

#define ASK_STATUS "~HQES~HS"

enum { LARGEST_FIELD = 99999, STX = 2, ETX = 3 };

static const char *start_side(encoder *self) {
    if (self->side.duplex != PLATEN_ONE_SIDED)
        return "ZPL prints on one side only";
    centre_on_head(self);
    put_text(&self->out, "^XA^PW%u^LL%u^LH0,0^PON\n", self->width, self->side.height);
    return NULL;
}

static int digit_at(const uint8_t *line, size_t index) {
    return line[index / 2] >> (index % 2 ? 0 : 4) & 15;
}

/* G to Y count 1 to 19 of the digit that follows, and g to z count 20 to 400. */
static void put_digits(buffer *out, int digit, size_t count) {
    while (count) {
        size_t part = count < 419 ? count : 419, length = 0;
        char text[3];
        if (part >= 20)
            text[length++] = 'f' + part / 20;
        if (part % 20 && part > 1)
            text[length++] = 'F' + part % 20;
        text[length++] = "0123456789ABCDEF"[digit];
        put(out, text, length);
        count -= part;
    }
}

static void write_line(encoder *self) {
    size_t size = line_size(self), digits = 2 * inked_size(self);
    bool starts_field = !self->band_rows;
    if (starts_field) {
        uint32_t rest = self->side.height - self->rows;
        self->band_rows = rest < LARGEST_FIELD / size ? rest : LARGEST_FIELD / size;
        size_t total = self->band_rows * size;
        put_text(&self->out, "^FO0,%u^GFA,%zu,%zu,%zu,", self->rows, total, total, size);
    }
    if (!starts_field && !memcmp(self->line, self->previous, size)) {
        put(&self->out, ":", 1);
    } else {
        for (size_t at = 0, end = 0; at < digits; at = end) {
            while (end < digits && digit_at(self->line, end) == digit_at(self->line, at))
                end++;
            put_digits(&self->out, digit_at(self->line, at), end - at);
        }
        if (digits < 2 * size)
            put(&self->out, ",", 1); /* the rest of the line is blank */
    }
    if (!--self->band_rows)
        put_text(&self->out, "^FS\n");
}

static void end_side(encoder *self) {
    put_text(&self->out, "^PQ1^XZ\n");
}

/* Of ~HQES's errors, those that stop a printer. It may go on with a bad dot in its head. */
static uint32_t conditions_of(unsigned errors) {
    return (errors & 0x01 ? PLATEN_MEDIA_EMPTY : 0) | (errors & 0x02 ? PLATEN_SUPPLY_EMPTY : 0) |
           (errors & 0x04 ? PLATEN_COVER_OPEN : 0) | (errors & 0x1008 ? PLATEN_JAM : 0) |
           (errors & 0x30 ? PLATEN_OTHER_FAULT : 0); /* the head or the motor is too hot */
}

/* A fault ends only with the next answer to ~HS, which may say that the printer is paused. */
static void hear_errors(report *said, unsigned errors) {
    said->errors = conditions_of(errors);
    if (!said->errors)
        return;
    said->answered = true;
    said->conditions = said->errors;
    said->idle_answers = 0;
    strcpy(said->display, said->errors == PLATEN_OTHER_FAULT ? "too hot" : "");
}

/* The answer to ~HS is three strings: of twelve fields, eleven and two. */
static void hear(report *said, uint8_t byte) {
    const char *answer = collect(said, byte, ETX) ? strrchr(said->heard, STX) : NULL;
    unsigned paper_out, paused, formats, partial, head_up, ribbon_out, uses_ribbon, labels, last;
    unsigned errors;
    if (!answer)
        return;
    if (sscanf(answer + 1, " PRINTER STATUS ERRORS: %*1u %*8x %8x", &errors) == 1) {
        hear_errors(said, errors);
    } else if (sscanf(answer + 1, "%*9u,%9u,%9u,%*9u,%9u,%*9u,%*9u,%9u,%*9u,%*9u,%*9u,%9u",
                      &paper_out, &paused, &formats, &partial, &last) == 5) {
        said->first_half = paper_out ? PLATEN_MEDIA_EMPTY : paused ? PLATEN_OFFLINE : 0;
        said->busy = formats || partial;
    } else if (sscanf(answer + 1, "%*9u,%*9u,%9u,%9u,%9u,%*1c,%*9u,%*9u,%9u", &head_up, &ribbon_out,
                      &uses_ribbon, &labels) == 4) {
        said->answered = true;
        said->statuses++;
        said->conditions = said->errors | said->first_half | (head_up ? PLATEN_COVER_OPEN : 0) |
                           (ribbon_out && uses_ribbon ? PLATEN_SUPPLY_EMPTY : 0);
        if (said->conditions != PLATEN_OFFLINE) /* it pauses by itself at every fault */
            said->conditions &= ~PLATEN_OFFLINE;
        strcpy(said->display, said->conditions == PLATEN_OFFLINE ? "paused" : "");
        said->idle_answers = said->busy || labels || said->conditions ? 0 : said->idle_answers + 1;
        if (said->idle_answers >= 2) /* the first may date from before the label */
            said->fate = SHEET_PRINTED;
    }
}

const language ZPL = {
    .greeting = ASK_STATUS,
    .query = ASK_STATUS,
    .polled = true,
    .start_side = start_side,
    .write_line = write_line,
    .end_side = end_side,
    .hear = hear,
};
