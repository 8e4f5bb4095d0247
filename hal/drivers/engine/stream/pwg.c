/* PWG Raster (PWG 5102.4): one file a job. The printer has no way to answer. */
#include "../page_header.h"
#include "language.h"

static const char *start_side(encoder *self) {
    uint8_t header[PWG_HEADER_SIZE];
    pwg_page page = page_of_side(&self->side);
    pwg_write_header(header, &page);
    if (self->first_in_job)
        put(&self->out, PWG_SYNC, PWG_SYNC_SIZE);
    put(&self->out, header, sizeof header);
    return NULL;
}

const language PWG = {.start_side = start_side};
