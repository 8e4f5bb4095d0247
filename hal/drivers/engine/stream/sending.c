/* Handing the encoder's bytes to the link. */
#include "state.h"

platen_result link_outcome(const stream_engine *self) {
    if (self->interrupted)
        return PLATEN_INTERRUPTED;
    return self->link.generation == self->generation ? PLATEN_OK : PLATEN_STOPPED;
}

platen_result send_encoded(stream_engine *self) {
    printer_link *link = &self->link;
    buffer *out = &self->encoder.out;
    if (link->generation != self->generation)
        return PLATEN_STOPPED;
    if (!out->out_of_memory)
        link_queue(link, out->data, out->size);
    out->size = 0;
    if (out->out_of_memory || link->queue.out_of_memory) {
        self->failure = "out of memory";
        return PLATEN_FAILED;
    }
    link->sending = true;
    link->taken = false;
    link->in_document = self->encoder.in_document;
    self->used_link = self->generation + 1;
    return PLATEN_OK;
}

platen_result await_taken(stream_engine *self) {
    while (!link_outcome(self) && !self->link.taken)
        link_wait(&self->link, 0);
    return self->link.taken ? PLATEN_OK : link_outcome(self);
}

platen_result end_document(stream_engine *self) {
    if (!self->encoder.in_document)
        return PLATEN_OK;
    encode_end_document(&self->encoder, &self->spoken);
    return send_encoded(self);
}

platen_result fail_as_discarded(stream_engine *self) {
    self->failure = "the printer discarded the sheet, or it was cancelled there";
    return PLATEN_FAILED;
}
