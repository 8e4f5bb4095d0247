/* A sheet is held back until it is complete, so that a cancelled one is never half printed; only
 * raw bytes, and a sheet that outgrows HELD_BACK, are streamed. A printer keeps the sheets that it
 * has taken through a jam or an empty tray, so the wait for them goes on through those. Only a
 * broken link sends them again. */
#include "job.h"

#include <string.h>

#include "../../common/support.h"
#include "pjl.h"

enum { HELD_BACK = 8 << 20, STREAMED_PIECE = 256 << 10 };

static platen_result unlock(stream_engine *self, platen_result result) {
    pthread_mutex_unlock(&self->link.lock);
    return result;
}

static platen_result outcome(stream_engine *self, const char *failure) {
    pthread_mutex_lock(&self->link.lock);
    self->failure = failure;
    return unlock(self, self->interrupted ? PLATEN_INTERRUPTED
                        : failure         ? PLATEN_FAILED
                                          : PLATEN_OK);
}

static platen_result readiness(const stream_engine *self) {
    platen_result result = link_outcome(self);
    return !result && link_is_stopped(&self->link) ? PLATEN_STOPPED : result;
}

/* A fault ends the job's turn only if that would not send anything twice. */
static platen_result may_send(stream_engine *self) {
    const printer_link *link = &self->link;
    if (self->count.discarded)
        return fail_as_discarded(self);
    bool is_under_way =
        link->in_sheet || count_inside(&self->count) || (self->spoken.is_raw && link->in_document);
    return is_under_way ? link_outcome(self) : readiness(self);
}

static bool confirms(const stream_engine *self) {
    const printer_link *link = &self->link;
    return self->confirm == CONFIRM_ALWAYS ||
           (self->confirm && (link->said.answered || link->has_answered));
}

/* A new link has not answered yet, which must not make the old one's sheets count. */
static bool counts_by_pjl(const stream_engine *self) {
    return self->encoder.in_pjl &&
           (confirms(self) || (self->confirm && self->link.generation != self->generation));
}

static void await_answer(stream_engine *self, int64_t greeted_ms) {
    printer_link *link = &self->link;
    int64_t patience = greeted_ms + ANSWER_MS;
    while (self->confirm && !link->one_way && !readiness(self) && !link->said.answered &&
           monotonic_ms() < patience)
        link_wait(link, patience);
}

/* A printer misses its greeting if it had no firmware yet, or if Platen was stopped in the middle
 * of a row of PCL. A new TCP connection starts afresh, and other links do not. */
static void greet_again(stream_engine *self) {
    printer_link *link = &self->link;
    bool may_be_in_a_row =
        self->spoken.start_side == PCL.start_side && self->greeted_link != self->generation + 1;
    if (!self->uses_pjl || link->way.kind == TRANSPORT_TCP || link->one_way ||
        link->said.answered || readiness(self) || !(may_be_in_a_row || self->may_have_woken))
        return;
    self->greeted_link = self->generation + 1;
    if (may_be_in_a_row)
        pjl_flush_parser(&link->queue);
    link_queue(link, self->spoken.greeting, strlen(self->spoken.greeting));
    await_answer(self, monotonic_ms());
}

platen_result stream_start_job(void *engine, const platen_job *job) {
    stream_engine *self = engine; /* the job's name and owner are no business of the printer's */
    printer_link *link = &self->link;
    bool is_raw = self->spoken.is_raw;
    pthread_mutex_lock(&link->lock);
    self->interrupted = false;
    self->failure = NULL;
    self->overlaps = job->overlaps;
    self->stalls = 0;
    count_reset(&self->count, is_raw);
    self->encoder.first_in_job = link->in_job = link->taken = true;
    link_wake(link);
    while (!self->interrupted && (link->descriptor < 0 ? !*link->trouble.message : link->hang_up))
        link_wait(link, 0);
    self->generation = link->generation;
    while (self->finishing_sheet && !readiness(self) && !link->drained)
        link_wait(link, 0);
    self->finishing_sheet &= link->descriptor >= 0 && !link->drained;
    await_answer(self, link->connected_ms);
    greet_again(self);
    /* Raw bytes get a PJL job around them only for the sake of its reports. */
    self->encoder.in_pjl = self->uses_pjl && (!is_raw || (self->overlaps && confirms(self)));
    self->may_have_woken = is_raw && !self->overlaps;
    platen_result result = readiness(self);
    if (!result && self->encoder.in_pjl && self->confirm) {
        link->said.count = &self->count;
        if (confirms(self))
            fence_off_earlier_jobs(self);
    }
    return unlock(self, result);
}

static platen_result start_sheet(stream_engine *self, const platen_side *side) {
    encoder *encoder = &self->encoder;
    platen_result result = counts_by_pjl(self) ? await_sheets(self, FOR_ROOM) : PLATEN_OK;
    if (result || (result = may_send(self)))
        return result;
    for (int part = 0; part < PPD_PARTS; part++) {
        encoder->ppd[part].size = 0;
        put(&encoder->ppd[part], self->ppd[part].data, self->ppd[part].size);
        encoder->out.out_of_memory |= encoder->ppd[part].out_of_memory;
    }
    if (!encode_fits_document(encoder, &self->spoken, side))
        result = end_document(self);
    encoder->history = self->used_link == self->generation + 1 ? AFTER_A_DOCUMENT
                       : self->link.way.kind == TRANSPORT_TCP  ? AFTER_NOTHING
                                                               : AFTER_ANYTHING;
    self->inked = 0;
    return result;
}

platen_result stream_start_side(void *engine, const platen_side *side) {
    stream_engine *self = engine;
    pthread_mutex_lock(&self->link.lock);
    platen_result result = unlock(self, side->back ? may_send(self) : start_sheet(self, side));
    return result ? result : outcome(self, encode_start(&self->encoder, &self->spoken, side));
}

/* Waits until what has been encoded can be sent. */
static platen_result await_turn(stream_engine *self) {
    platen_result result = await_taken(self);
    if (result || (result = may_send(self)))
        return result;
    if (self->encoder.in_document && !self->link.in_document)
        count_open_job(&self->count, self->encoder.document);
    return PLATEN_OK;
}

/* Hands over a sheet or a part of one, and waits until the printer has taken it. */
static platen_result send_and_wait(stream_engine *self, bool ends_document) {
    printer_link *link = &self->link;
    platen_result result = await_turn(self);
    if (result)
        return result;
    link->in_sheet = true;
    link->said.sheet = self->encoder.sheet;
    link->said.fate = SHEET_PENDING;
    link->said.idle_answers = 0;
    if (ends_document)
        encode_end_document(&self->encoder, &self->spoken);
    return (result = send_encoded(self)) ? result : await_taken(self);
}

static platen_result write_piece(stream_engine *self, const uint8_t *lines, size_t size) {
    platen_result result = outcome(self, encode_lines(&self->encoder, &self->spoken, lines, size));
    pthread_mutex_lock(&self->link.lock);
    bool is_streamed = self->link.in_sheet || self->spoken.is_raw;
    if (!result && self->encoder.out.size >= (is_streamed ? STREAMED_PIECE : HELD_BACK))
        result = send_and_wait(self, false);
    return unlock(self, result);
}

platen_result stream_write_packed(void *engine, const uint8_t *lines, size_t size) {
    stream_engine *self = engine;
    platen_result result = PLATEN_OK;
    for (; !result && self->spoken.is_raw && size > STREAMED_PIECE; size -= STREAMED_PIECE) {
        result = write_piece(self, lines, STREAMED_PIECE);
        lines += STREAMED_PIECE;
    }
    return result ? result : write_piece(self, lines, size);
}

static platen_result add_sheet(stream_engine *self) {
    self->link.in_sheet = false;
    if (count_add_sheet(&self->count, 1 + self->encoder.side.back, self->inked))
        return PLATEN_OK;
    self->failure = "out of memory";
    return PLATEN_FAILED;
}

static platen_result await_fate(stream_engine *self) {
    printer_link *link = &self->link;
    link->awaiting = true;
    link->next_query_ms = 0;
    link_wake(link);
    while (!link_outcome(self) && link->said.fate == SHEET_PENDING)
        link_wait(link, 0);
    link->awaiting = false;
    if (link->said.fate == SHEET_PENDING || link->said.sheet != self->encoder.sheet)
        return link_outcome(self);
    return link->said.fate == SHEET_PRINTED ? PLATEN_OK : fail_as_discarded(self);
}

/* The printer need not have taken the sheet on return: if it were still being sent at a cancel,
 * it would be printed by half, or not counted. */
static platen_result send_sheet_ahead(stream_engine *self) {
    platen_result result = await_turn(self);
    if (result || (result = add_sheet(self)))
        return result;
    if (!self->overlaps || is_batch_full(self))
        encode_end_document(&self->encoder, &self->spoken);
    result = send_encoded(self);
    return result || self->overlaps ? result : await_sheets(self, FOR_THE_LAST);
}

/* A label or receipt printer that is left within an image takes the next sheet for the rest of it.
 * A serial line has no reset, and not all such printers obey USB's. */
static bool must_finish_sheet(const stream_engine *self) {
    const printer_link *link = &self->link;
    return !self->spoken.start_document && link->way.kind != TRANSPORT_TCP && link->in_sheet &&
           !self->encoder.out.size && !self->failure;
}

static platen_result send_sheet(stream_engine *self) {
    if (counts_by_pjl(self) && !self->spoken.is_raw)
        return send_sheet_ahead(self);
    platen_result result = send_and_wait(self, self->encoder.in_pjl && !self->overlaps);
    self->finishing_sheet = result && must_finish_sheet(self);
    if (result)
        return result;
    self->link.in_sheet = false;
    if (!self->uses_pjl && confirms(self) && (result = await_fate(self)))
        return result;
    result = add_sheet(self);
    if (!(self->spoken.is_raw && self->encoder.in_pjl))
        self->count.out += count_inside(&self->count);
    return result;
}

platen_result stream_end_side(void *engine) {
    stream_engine *self = engine;
    platen_result result = outcome(self, encode_end(&self->encoder, &self->spoken));
    pthread_mutex_lock(&self->link.lock);
    self->inked += self->encoder.inked;
    if (result || !ends_sheet(&self->encoder.side))
        return unlock(self, result);
    self->clipped = self->encoder.clipped;
    return unlock(self, send_sheet(self));
}

platen_result stream_finish(void *engine) {
    stream_engine *self = engine;
    pthread_mutex_lock(&self->link.lock);
    platen_result result = self->interrupted ? PLATEN_INTERRUPTED : end_document(self);
    if (!result)
        self->link.in_sheet = false; /* raw bytes may have followed the last sheet */
    if (!result && counts_by_pjl(self))
        result = await_sheets(self, FOR_THE_LAST);
    if (!result)
        result = await_taken(self);
    bool lost_nothing = result == PLATEN_STOPPED && !count_inside(&self->count);
    return unlock(self, lost_nothing ? PLATEN_OK : result);
}

/* Whether the printer has been sent the start of something, and will not get the rest. */
static bool is_broken_off(const stream_engine *self) {
    const printer_link *link = &self->link;
    if (self->spoken.is_raw && link->in_document)
        return self->overlaps || link->in_sheet || self->encoder.out.size;
    return link->in_sheet || (!self->overlaps && !link->taken);
}

/* Ends the document after its last whole sheet, and waits for those inside while they come.
 * Returns whether the link is fit for another job. */
static bool wind_down(stream_engine *self) {
    printer_link *link = &self->link;
    bool broken_off = is_broken_off(self);
    self->encoder.out.size = self->encoder.out.out_of_memory = 0;
    self->encoder.in_document = link->in_document;
    if (!broken_off)
        end_document(self);
    if (self->overlaps && counts_by_pjl(self))
        await_sheets(self, WHILE_THEY_COME);
    while (!broken_off && !readiness(self) && !link->taken)
        link_wait(link, 0);
    if (broken_off || (self->overlaps && count_inside(&self->count)))
        return false;
    return link->taken || !self->spoken.is_raw;
}

platen_result stream_end_job(void *engine) {
    stream_engine *self = engine;
    printer_link *link = &self->link;
    pthread_mutex_lock(&link->lock);
    self->interrupted = false;
    bool is_fit = self->finishing_sheet || link_outcome(self) || wind_down(self) ||
                  link->generation != self->generation;
    encode_release(&self->encoder);
    if (self->count.jobs)
        self->left_sheets = count_inside(&self->count) || !is_fit;
    /* Only a new link gets a printer out of the middle of a sheet; and on TCP, hanging up is what
     * ends a job in a language that has no word for it. */
    bool has_no_end = !self->spoken.hear || self->spoken.is_raw;
    link->hang_up =
        link->descriptor >= 0 && (!is_fit || (link->way.kind == TRANSPORT_TCP && has_no_end));
    link->said.count = NULL;
    link->in_job = link->in_sheet = link->in_document = self->interrupted = false;
    link_wake(link);
    return unlock(self, PLATEN_OK);
}

uint32_t stream_sheets_out(void *engine) {
    stream_engine *self = engine;
    pthread_mutex_lock(&self->link.lock);
    uint32_t out = self->count.out;
    pthread_mutex_unlock(&self->link.lock);
    return out;
}
