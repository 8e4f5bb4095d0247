/* PostScript Level 2, by the Document Structuring Conventions 3.0, in printable ASCII.
 *
 * A side is a row of images, one for each band of lines with ink, cut to the ink's width. Their
 * data is run-length coded, colour as a line of each of red, green and blue, and then ASCII85. */
#include <stdlib.h>
#include <string.h>

#include "../runs.h"
#include "language.h"

enum { BAND_ROWS = 128, LONGEST_GAP = 16 /* blank rows within a band */, TEXT_WIDTH = 75 };
enum { LONGEST_STRING = 65535, END_OF_RUNS = 128 };

#define END_OF_JOB "\004"

/* `dpi feed_dpi height Origin` makes a unit one pixel, from the paper's top left corner. It rounds
 * the matrix where that is meant to be whole, or a printer might double or drop a line.
 * `x y width height Black`, `Grey` and `Colour` draw the data that follows. */
static const char PROCEDURES[] =
    "%%BeginResource: procset Platen 1.0 0\n"
    "/Platen 24 dict def Platen begin\n"
    "/Whole { dup dup round sub abs 0.001 lt { round } if } bind def\n"
    "/Origin {\n"
    "  currentpagedevice /PageSize 2 copy known { get 1 get exch pop } { pop pop } ifelse\n"
    "  0 exch transform round exch round exch itransform translate\n"
    "  -72 exch div exch 72 exch div exch scale\n"
    "  [ matrix currentmatrix { Whole } forall ] setmatrix\n"
    "} bind def\n"
    "/Open {\n"
    "  /H exch def /W exch def /Saved save def translate\n"
    "  /Text currentfile /ASCII85Decode filter def /Data Text /RunLengthDecode filter def\n"
    "} bind def\n"
    "/Close { Text status { Text flushfile } if Saved restore } bind def\n"
    "/Black { Open 0 setgray W H true matrix Data imagemask Close } bind def\n"
    "/Grey { Open W H 8 matrix Data image Close } bind def\n"
    "/Colour {\n"
    "  Open /R W string def /G W string def /B W string def W H 8 matrix\n"
    "  { Data R readstring pop } { Data G readstring pop } { Data B readstring pop }\n"
    "  true 3 colorimage Close\n"
    "} bind def\n"
    "end\n"
    "%%EndResource\n";

static void put_ppd(const encoder *self, int part, buffer *out) {
    put(out, self->ppd[part].data, self->ppd[part].size);
}

static void put_pjl_settings(const encoder *self, const platen_side *side, buffer *out) {
    (void)side;
    put_ppd(self, PPD_JCL, out);
}

static void start_document(encoder *self) {
    buffer *out = &self->out;
    /* A printer that was left within a job would discard this one as part of it. */
    if (!self->in_pjl && self->history == AFTER_ANYTHING)
        put_string(out, END_OF_JOB);
    /* The order is special because a page relies on the setup of those before it. */
    put_string(out, "%!PS-Adobe-3.0\n%%Creator: Platen\n%%LanguageLevel: 2\n%%Pages: (atend)\n"
                    "%%PageOrder: Special\n%%DocumentSuppliedResources: procset Platen 1.0 0\n"
                    "%%EndComments\n%%BeginProlog\n");
    put_ppd(self, PPD_PROLOG, out);
    put_string(out, PROCEDURES);
    /* Printers give a job up after as little as 40 seconds, and a page can take longer to draw. */
    put_string(out, "%%EndProlog\n%%BeginSetup\n"
                    "[{ << /WaitTimeout 900 >> setuserparams } stopped cleartomark\n"
                    "%%EndSetup\n");
}

static void end_document(encoder *self) {
    put_text(&self->out, "%%%%Trailer\n%%%%Pages: %u\n%%%%EOF\n%s", self->document_sides,
             self->in_pjl ? "" : END_OF_JOB);
}

/* Written from whole numbers, since a locale may have a decimal comma. */
static void put_points(buffer *out, uint32_t hundredths_of_mm, uint32_t pixels, uint32_t dpi) {
    unsigned long long hundredths =
        hundredths_of_mm ? (hundredths_of_mm * 7200ull + 1270) / 2540 : pixels * 7200ull / dpi;
    put_text(out, "%llu.%02llu ", hundredths / 100, hundredths % 100);
}

/* Each is guarded by itself, so that a printer which lacks one feature still gets the others. */
static void put_own_setup(const platen_side *side, buffer *out) {
    static const char begin[] = "[{ << ", end[] = " >> setpagedevice } stopped cleartomark\n";
    put_text(out, "%s/HWResolution [%u %u]%s", begin, side->dpi, side->feed_dpi, end);
    put_text(out, "%s/PageSize [", begin);
    put_points(out, side->media_width, side->width, side->dpi);
    put_points(out, side->media_length, side->height, side->feed_dpi);
    put_text(out, "] /ImagingBBox null /NumCopies 1%s", end);
    /* The numbers of the other trays differ from model to model. */
    put_text(out, "%s/ManualFeed %s%s", begin, strcmp(side->source, "manual") ? "false" : "true",
             end);
    put_text(out, "%s/Duplex %s /Tumble %s%s", begin, side->duplex ? "true" : "false",
             side->duplex == PLATEN_SHORT_EDGE ? "true" : "false", end);
}

static const char *start_side(encoder *self) {
    const platen_side *side = &self->side;
    buffer *out = &self->out;
    if (!side->dpi)
        return "the side has no resolution";
    if (side->width > LONGEST_STRING)
        return "the side is too wide";
    uint32_t page = self->document_sides + 1 + side->back;
    put_text(out, "%%%%Page: %u %u\n%%%%BeginPageSetup\n", page, page);
    if (!side->back) {
        buffer setup = {0};
        put_ppd(self, PPD_SETUP, &setup);
        if (!setup.size)
            put_own_setup(side, &setup);
        put_setup_if_changed(self, setup);
    }
    put_text(out, "Platen begin /Page save def %u %u ", side->dpi, side->feed_dpi);
    put_points(out, 0, side->height, side->feed_dpi);
    put_string(out, "Origin\n%%EndPageSetup\n");
    self->band.size = 0;
    return NULL;
}

static void put_ascii85(buffer *out, const uint8_t *data, size_t size) {
    for (size_t at = 0; at < size;) {
        char line[1 + TEXT_WIDTH + 5] = " ", *next = line + 1;
        for (; at < size && next < line + TEXT_WIDTH; at += 4) {
            size_t count = size - at < 4 ? size - at : 4;
            uint32_t group = 0;
            for (size_t i = 0; i < count; i++)
                group |= (uint32_t)data[at + i] << (24 - 8 * i);
            for (int i = 4; i >= 0; i--, group /= 85)
                next[i] = '!' + group % 85;
            next += count + 1;
        }
        *next++ = '\n';
        const char *first = line[1] == '%' ? line : line + 1; /* not to look like a comment */
        put(out, first, next - first);
    }
    put_string(out, "~>\n");
}

static void put_runs(buffer *out, const uint8_t *line, size_t size) {
    uint8_t *runs = extend(out, 2 * size);
    if (runs)
        out->size -= 2 * size - pack_bits(line, size, runs);
}

/* Widens the bytes from `*left` up to `*right` to take in the line's ink, if it has any. */
static void find_ink(const platen_side *side, const uint8_t *line, size_t *left, size_t *right) {
    uint8_t blank = side->pixels == PLATEN_BLACK_1 ? 0 : 255;
    size_t from = 0, to = side->bytes_per_line;
    while (from < *left && line[from] == blank)
        from++;
    if (from == to)
        return;
    while (to > *right && line[to - 1] == blank)
        to--;
    *left = from;
    *right = to;
}

static void put_band_data(encoder *self, size_t left, size_t right, size_t unit) {
    size_t size = (right - left) / unit;
    buffer runs = {0}, plane = {0};
    uint8_t *samples = extend(&plane, size);
    for (size_t at = left; samples && at < self->band.size; at += self->side.bytes_per_line)
        for (size_t colour = 0; colour < unit; colour++) {
            for (size_t x = 0; x < size; x++)
                samples[x] = self->band.data[at + x * unit + colour];
            put_runs(&runs, samples, size);
        }
    put(&runs, &(uint8_t){END_OF_RUNS}, 1);
    put_ascii85(&self->out, runs.data, runs.size);
    self->out.out_of_memory |= runs.out_of_memory || plane.out_of_memory;
    free(runs.data);
    free(plane.data);
}

/* The band ends above row `below`, and its last `blank_rows` are left out. */
static void end_band(encoder *self, uint32_t below) {
    static const char *const procedures[] = {"Black", "Grey", "Colour"};
    const platen_side *side = &self->side;
    size_t size = side->bytes_per_line, rows = self->band.size / size, left = size, right = 0;
    size_t unit = side->pixels == PLATEN_SRGB_8 ? 3 : 1;
    if (!rows)
        return;
    size_t top = below - rows;
    rows -= self->blank_rows;
    self->band.size = rows * size;
    for (size_t row = 0; row < rows; row++)
        find_ink(side, self->band.data + row * size, &left, &right);
    left -= left % unit;
    right += (unit - right % unit) % unit;
    size_t x = side->pixels == PLATEN_BLACK_1 ? 8 * left : left / unit;
    size_t end = side->pixels == PLATEN_BLACK_1 ? 8 * right : right / unit;
    put_text(&self->out, "%zu %zu %zu %zu %s\n", x, top,
             (end < side->width ? end : side->width) - x, rows, procedures[side->pixels]);
    put_band_data(self, left, right, unit);
    self->band.size = self->blank_rows = 0;
}

static void write_runs(encoder *self, const uint8_t *runs, size_t size) {
    const platen_side *side = &self->side;
    size_t line_size = side->bytes_per_line;
    for (uint32_t row = self->rows; row <= self->rows + runs[0]; row++) {
        uint8_t *line = extend(&self->band, line_size);
        if (!line) {
            self->out.out_of_memory = true;
            return;
        }
        unpack_runs(runs + 1, size - 1, line, line_size, side->pixels == PLATEN_SRGB_8 ? 3 : 1);
        if (side->pixels == PLATEN_BLACK_1)
            line[line_size - 1] &= 0xFF << (8 * line_size - side->width);
        size_t left = line_size, right = 0;
        find_ink(side, line, &left, &right);
        if (!right && self->band.size == line_size) {
            self->band.size = 0;
            return;
        }
        self->inked = true;
        self->blank_rows = right ? 0 : self->blank_rows + 1;
        if (self->blank_rows > LONGEST_GAP || self->band.size == BAND_ROWS * line_size)
            end_band(self, row + 1);
    }
}

static void end_side(encoder *self) {
    end_band(self, self->rows);
    put_string(&self->out, "Page restore end showpage\n%%PageTrailer\n");
}

const language POSTSCRIPT = {
    .takes_unequal_resolutions = true,
    .pjl_name = "POSTSCRIPT",
    .put_pjl_settings = put_pjl_settings,
    .start_document = start_document,
    .start_side = start_side,
    .write_runs = write_runs,
    .end_side = end_side,
    .end_document = end_document,
};
