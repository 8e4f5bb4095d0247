/* PCL 5 raster. */
#include <string.h>

#include "../../common/support.h"
#include "../runs.h"
#include "language.h"

/* The logical page, where a raster line begins, is `inset` 300ths of an inch from the edge. */
static const struct paper {
    const char *media;
    int code, inset;
} PAPERS[] = {
    {"na_executive_", 1, 75}, {"na_letter_", 2, 75},
    {"na_legal_", 3, 75},     {"na_ledger_", 6, 75},
    {"iso_a6_", 24, 71},      {"iso_a5_", 25, 71},
    {"iso_a4_", 26, 71},      {"iso_a3_", 27, 71},
    {"jis_b5_", 45, 71},      {"jis_b4_", 46, 71},
    {"na_monarch_", 80, 75},  {"na_number-10_", 81, 75},
    {"iso_dl_", 90, 71},      {"iso_c5_", 91, 71},
    {"iso_b5_", 100, 71},     {"", 101, 75}, /* custom */
};

static int source_code(const char *source) {
    static const int codes[] = {1, 2, 4, 4, 4, 5, 6, 1, 5};
    int index = list_index(
        "main, manual, alternate, by-pass-tray, tray-1, large-capacity, envelope, tray-2, tray-3",
        source);
    return index < 0 ? 7 : codes[index];
}

static void put_pjl_settings(const encoder *self, const platen_side *side, buffer *out) {
    (void)self;
    put_text(out, "@PJL SET RESOLUTION=%u\r\n@PJL SET ECONOMODE=%s\r\n", side->dpi,
             side->quality == 3 ? "ON" : "OFF");
}

static void reset(encoder *self) {
    put_text(&self->out, "\033E");
}

static void start_sheet(encoder *self, const struct paper *paper) {
    const platen_side *side = &self->side;
    buffer setup = {0};
    put_text(&setup, "\033&l%dS\033&l%dH\033&l%dA\033&l0O\033&l0L\033&l0E\033&l1X", side->duplex,
             source_code(side->source), paper->code);
    put_setup_if_changed(self, setup);
}

static const char *start_side(encoder *self) {
    const platen_side *side = &self->side;
    const struct paper *paper = PAPERS;
    while (!after(side->media, paper->media))
        paper++;
    uint64_t inset = (uint64_t)paper->inset * side->dpi / 300;
    if (side->width <= 2 * inset)
        return "the side is too narrow for PCL";
    self->left = inset;
    self->width = side->width - 2 * inset;
    self->mode = 0;
    if (!side->back)
        start_sheet(self, paper);
    put_text(&self->out, "\033*t%uR\033*p0x0Y\033*r%uS\033*r1A\033*b0M", side->dpi, self->width);
    return NULL;
}

/* Mode 3: up to eight changed bytes at a time, each group after its distance from the last. */
static size_t delta(const uint8_t *line, const uint8_t *seed, size_t size, uint8_t *out) {
    size_t length = 0;
    for (size_t at = 0, done = 0; at < size; at++) {
        if (line[at] == seed[at])
            continue;
        size_t count = 1, offset = at - done;
        while (count < 8 && at + count < size && line[at + count] != seed[at + count])
            count++;
        out[length++] = (count - 1) << 5 | (offset < 31 ? offset : 31);
        for (long rest = (long)offset - 31; rest >= 0; rest -= 255)
            out[length++] = rest < 255 ? rest : 255;
        memcpy(out + length, line + at, count);
        length += count;
        done = at + count;
        at = done - 1;
    }
    return length;
}

static void write_line(encoder *self) {
    enum { COST_OF_CHANGING_MODE = 5 };
    size_t size = inked_size(self);
    if (!size) {
        self->blank_rows++;
        return;
    }
    self->inked = true;
    if (self->blank_rows) /* which also clears the printer's seed row */
        put_text(&self->out, "\033*b%uY", self->blank_rows);
    self->blank_rows = 0;

    uint8_t runs[2 * WIDEST_LINE], changes[2 * WIDEST_LINE];
    const uint8_t *data = self->line;
    int mode = 0, wanted = self->settings.compression;
    if (wanted == PCL_PACKBITS || wanted == PCL_BEST) {
        size = pack_bits(self->line, size, runs);
        data = runs;
        mode = 2;
    }
    if (wanted == PCL_DELTA || wanted == PCL_BEST) {
        size_t changed = delta(self->line, self->previous, line_size(self), changes);
        if (wanted == PCL_DELTA || changed + (self->mode != 3) * COST_OF_CHANGING_MODE <
                                       size + (self->mode != 2) * COST_OF_CHANGING_MODE) {
            size = changed;
            data = changes;
            mode = 3;
        }
    }
    if (mode != self->mode)
        put_text(&self->out, "\033*b%dM", self->mode = mode);
    put_text(&self->out, "\033*b%zuW", size);
    put(&self->out, data, size);
}

static void end_side(encoder *self) {
    put_text(&self->out, "\033*rC\f");
}

const language PCL = {
    .pjl_name = "PCL",
    .put_pjl_settings = put_pjl_settings,
    .start_document = reset,
    .start_side = start_side,
    .write_line = write_line,
    .end_side = end_side,
    .end_document = reset,
};
