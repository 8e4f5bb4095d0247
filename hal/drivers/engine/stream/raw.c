/* The printer's own bytes, as a driver's filter wrote them. Sides only mark where sheets end. */
#include "language.h"
#include "pjl.h"

static void start_document(encoder *self) {
    (void)self; /* the bytes have their own */
}

/* The bytes may have turned the report of the job's end off. */
static void end_document(encoder *self) {
    if (self->in_pjl)
        put_string(&self->out, UEL "@PJL USTATUS DEVICE=ON\r\n@PJL USTATUS JOB=ON\r\n");
}

const language RAW = {
    .is_raw = true,
    .start_document = start_document,
    .end_document = end_document,
};
