/* libFuzzer target for the stream engine's page languages: their encoders, and their parsers of a
 * printer's answers. The first eight bytes choose the language and the side; the rest serves as
 * pixels, as run-length lines, and as what the printer says. */
#include <assert.h>

#include "../../hal/drivers/engine/runs.h"
#include "../../hal/drivers/engine/stream/pjl.h"
#include "../../hal/drivers/engine/stream/sheet_count.h"

#include <stdlib.h>
#include <string.h>

static void encode_pixels(encoder *self, const language *spoken, const uint8_t *data, size_t size) {
    size_t line_size = self->side.bytes_per_line, unit = self->side.pixels == PLATEN_SRGB_8 ? 3 : 1;
    uint8_t *line = malloc(line_size), *again = malloc(line_size),
            *runs = malloc(2 * line_size + 1);
    for (size_t y = 0, at = 0; y < self->side.height; y++) {
        /* A byte and how often it comes, so that short inputs make long runs. */
        for (size_t x = 0; x < line_size; at += 2) {
            size_t count = data[(at + 1) % size] + 1u;
            count = count > 128 ? (count - 128) * 8 : count % 4 + 1;
            count = count < line_size - x ? count : line_size - x;
            memset(line + x, data[at % size], count);
            x += count;
        }
        runs[0] = 0;
        size_t length = pack_runs(line, line_size, unit, runs + 1);
        assert(unpack_runs(runs + 1, length, again, line_size, unit) == length);
        assert(!memcmp(line, again, line_size));
        assert(!encode_lines(self, spoken, runs, length + 1));
    }
    assert(!encode_end(self, spoken));
    free(line);
    free(again);
    free(runs);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    static const language *const languages[] = {&PWG,  &PCL,  &ZPL,        &ESCPOS,
                                                &TSPL, &STAR, &POSTSCRIPT, &RAW};
    static const uint32_t bits[] = {1, 8, 24};
    if (size < 9)
        return 0;
    const language *spoken = languages[data[0] % (sizeof languages / sizeof *languages)];
    platen_side side = {
        .width = data[1] << 8 | data[2],
        .height = data[3] % 32 + (data[1] ? 0 : data[3]),
        .dpi = data[4] * 10,
        .pixels = data[5] % 3,
        .duplex = data[5] / 3 % 3,
        .back = data[5] > 127,
        .media = data[6] & 1 ? "iso_a4_210x297mm" : "",
        .source = data[6] & 2 ? "manual" : "",
    };
    side.bytes_per_line = (side.width * bits[side.pixels] + 7) / 8;
    encoder *self = calloc(1, sizeof *self);
    self->settings = (language_settings){.compression = data[6] >> 2 & 3,
                                         .cut = data[6] & 16,
                                         .trim = data[6] & 32,
                                         .head_width = data[7] * 5,
                                         .tracking = data[6] >> 6};
    self->in_pjl = spoken->start_document && data[7] & 1;
    language hearing = *spoken;
    if (self->in_pjl)
        pjl_add_status(&hearing);
    data += 8;
    size -= 8;

    if (!encode_start(self, spoken, &side))
        encode_pixels(self, spoken, data, size);
    if (!encode_start(self, spoken, &side) && !encode_lines(self, spoken, data, size))
        encode_end(self, spoken);
    encode_end_document(self, spoken);
    encode_release(self);
    free(self);

    enum { SHEETS = 6 };
    sheet_count count = {.wraps_jobs = spoken->is_raw};
    for (uint32_t sheet = 0; sheet < SHEETS; sheet++) {
        if (sheet % 3 == 0)
            count_open_job(&count, 1 + sheet / 3);
        count_add_sheet(&count, 1 + sheet % 2, 1);
    }
    report said = {.count = &count};
    for (size_t i = 0; hearing.hear && i < size; i++)
        hearing.hear(&said, data[i]);
    assert(count.out <= SHEETS);
    count_reset(&count, false);
    assert(strlen(said.display) < sizeof said.display);
    return 0;
}
