/* PWG Raster (PWG 5102.4): a document is one file. Without PJL, the printer cannot answer. */
#include "../page_header.h"
#include "language.h"
#include "pjl.h"

/* The format has no end of its own, so a file that follows on one link needs a mark before it. */
static void start_document(encoder *self) {
    if (!self->in_pjl && self->history == AFTER_A_DOCUMENT)
        put_string(&self->out, UEL);
    put(&self->out, PWG_SYNC, PWG_SYNC_SIZE);
}

static const char *start_side(encoder *self) {
    uint8_t header[PWG_HEADER_SIZE];
    pwg_page page = page_of_side(&self->side);
    pwg_write_header(header, &page);
    put(&self->out, header, sizeof header);
    self->inked = !self->side.back; /* near enough: it only has to catch a job cut short */
    return NULL;
}

static void write_runs(encoder *self, const uint8_t *runs, size_t size) {
    put(&self->out, runs, size);
}

const language PWG = {
    .takes_unequal_resolutions = true,
    .pjl_name = "PWGRASTER",
    .start_document = start_document,
    .start_side = start_side,
    .write_runs = write_runs,
};
