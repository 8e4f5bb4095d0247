/* An engine that is a whole printer: a page language sent over a transport.
 *
 * A sheet is held back until it is complete, so that a cancelled one is never half printed; only
 * one that outgrows HELD_BACK is streamed. A printer keeps a sheet that it has taken through a jam
 * or an empty tray, so the wait for it goes on through those. Only a broken link sends it again. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "../common/support.h"
#include "stream/link.h"

enum { HELD_BACK = 8 << 20, STREAMED_PIECE = 256 << 10 };
enum { CONFIRM_NEVER, CONFIRM_ALWAYS, CONFIRM_IF_IT_ANSWERS };

typedef struct {
    printer_link link;
    encoder encoder;
    int confirm;
    /* Under the link's lock. */
    uint32_t generation; /* of the link that the sheet began on */
    bool interrupted, clipped;
    const char *failure;
} stream_engine;

static const char OPTIONS[] = "language, transport, host, port, path, baud, usb-id, serial, "
                              "interface, quirks, tracking, gap-mm, "
                              "confirm, port-status, compression, head-width, cut, trim";

static bool configure(stream_engine *self, const platen_option *options, platen_error *error) {
    static const language *const languages[] = {&PWG, &PCL, &ZPL, &ESCPOS, &TSPL, &STAR};
    language_settings *settings = &self->encoder.settings;
    *settings = (language_settings){.compression = PCL_BEST, .cut = true, .trim = true};
    settings->gap_mm = 3;
    int spoken = -1, port_status = true;
    self->confirm = CONFIRM_IF_IT_ANSWERS;
    if (!check_options(options, OPTIONS, error) ||
        !choice_option(options, "language", "pwg, pcl, zpl, escpos, tspl, star", &spoken, error) ||
        !choice_option(options, "confirm", "false, true, auto", &self->confirm, error) ||
        !choice_option(options, "port-status", "false, true", &port_status, error) ||
        !choice_option(options, "compression", "none, packbits, delta, best",
                       &settings->compression, error) ||
        !choice_option(options, "cut", "false, true", &settings->cut, error) ||
        !choice_option(options, "trim", "false, true", &settings->trim, error) ||
        !choice_option(options, "tracking", "auto, gap, mark, continuous, printer",
                       &settings->tracking, error) ||
        !number_option(options, "gap-mm", 1, 25, &settings->gap_mm, error) ||
        !number_option(options, "head-width", 8, 8 * WIDEST_LINE, &settings->head_width, error))
        return false;
    if (spoken < 0)
        return fail(error, "option 'language' is needed: pwg, pcl, zpl, escpos, tspl or star");
    self->link.spoken = languages[spoken];
    self->link.reads_port_status = port_status;
    if (!self->link.spoken->hear && self->confirm == CONFIRM_ALWAYS)
        return fail(error, "option 'confirm': this language has no way to confirm a sheet");
    if (!self->link.spoken->hear)
        self->confirm = CONFIRM_NEVER;
    return transport_configure(&self->link.way, options, error);
}

static void *engine_open(const platen_option *options, platen_error *error) {
    stream_engine *self = calloc(1, sizeof *self);
    if (self && configure(self, options, error) && link_start(&self->link, error)) {
        /* So that a report of a sheet from before a restart is not taken for a new one's. */
        self->encoder.sheet = (uint32_t)monotonic_ms();
        return self;
    }
    free(self);
    return NULL;
}

static void engine_close(void *engine) {
    stream_engine *self = engine;
    link_stop(&self->link);
    encode_release(&self->encoder);
    free(self);
}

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

static platen_result link_outcome(const stream_engine *self) {
    if (self->interrupted)
        return PLATEN_INTERRUPTED;
    return self->link.generation == self->generation ? PLATEN_OK : PLATEN_STOPPED;
}

static platen_result readiness(const stream_engine *self) {
    platen_result result = link_outcome(self);
    return !result && link_conditions(&self->link) & ~PLATEN_SUPPLY_LOW ? PLATEN_STOPPED : result;
}

static platen_result engine_start_job(void *engine, const platen_job *job) {
    (void)job; /* its name and owner are no business of the printer's */
    stream_engine *self = engine;
    printer_link *link = &self->link;
    pthread_mutex_lock(&link->lock);
    self->interrupted = false;
    self->failure = NULL;
    self->encoder.first_in_job = link->in_job = true;
    link_wake(link);
    while (!self->interrupted && (link->descriptor < 0 ? !*link->trouble.message : link->hang_up))
        link_wait(link, 0);
    self->generation = link->generation;
    int64_t patience = link->connected_ms + ANSWER_MS;
    while (self->confirm && !readiness(self) && !link->said.answered && monotonic_ms() < patience)
        link_wait(link, patience);
    return unlock(self, readiness(self));
}

static platen_result engine_start_side(void *engine, const platen_side *side) {
    stream_engine *self = engine;
    pthread_mutex_lock(&self->link.lock);
    platen_result result = unlock(self, self->link.in_sheet ? link_outcome(self) : readiness(self));
    return result ? result : outcome(self, encode_start(&self->encoder, self->link.spoken, side));
}

/* Hands over what has been encoded, and waits until the printer has taken it. */
static platen_result send_locked(stream_engine *self) {
    printer_link *link = &self->link;
    buffer *out = &self->encoder.out;
    platen_result result = link->in_sheet ? link_outcome(self) : readiness(self);
    if (result)
        return result;
    link->in_sheet = true;
    link->taken = false;
    link->said.sheet = self->encoder.sheet;
    link->said.fate = SHEET_PENDING;
    link->said.idle_answers = 0;
    link_queue(link, out->data, out->size);
    out->size = 0;
    if (link->queue.out_of_memory) {
        self->failure = "out of memory";
        return PLATEN_FAILED;
    }
    while (!link_outcome(self) && !link->taken)
        link_wait(link, 0);
    return link->taken ? PLATEN_OK : link_outcome(self);
}

static platen_result engine_write_packed(void *engine, const uint8_t *lines, size_t size) {
    stream_engine *self = engine;
    platen_result result =
        outcome(self, encode_lines(&self->encoder, self->link.spoken, lines, size));
    if (result || self->encoder.out.size < (self->link.in_sheet ? STREAMED_PIECE : HELD_BACK))
        return result;
    pthread_mutex_lock(&self->link.lock);
    return unlock(self, send_locked(self));
}

static platen_result await_fate_locked(stream_engine *self) {
    printer_link *link = &self->link;
    link->awaiting = true;
    link->next_query_ms = 0;
    link_wake(link);
    while (!link_outcome(self) && link->said.fate == SHEET_PENDING)
        link_wait(link, 0);
    link->awaiting = false;
    if (link->said.fate == SHEET_PENDING || link->said.sheet != self->encoder.sheet)
        return link_outcome(self);
    if (link->said.fate == SHEET_PRINTED)
        return PLATEN_OK;
    self->failure = "the printer discarded the sheet, or it was cancelled there";
    return PLATEN_FAILED;
}

static platen_result engine_end_side(void *engine) {
    stream_engine *self = engine;
    printer_link *link = &self->link;
    platen_result result = outcome(self, encode_end(&self->encoder, link->spoken));
    if (result || !ends_sheet(&self->encoder.side))
        return result;
    pthread_mutex_lock(&link->lock);
    self->clipped = self->encoder.clipped;
    if ((result = send_locked(self)))
        return unlock(self, result);
    link->in_sheet = false;
    bool confirms = self->confirm == CONFIRM_ALWAYS || (self->confirm && link->said.answered);
    return unlock(self, confirms ? await_fate_locked(self) : PLATEN_OK);
}

static platen_result engine_end_job(void *engine) {
    stream_engine *self = engine;
    printer_link *link = &self->link;
    encode_release(&self->encoder);
    pthread_mutex_lock(&link->lock);
    /* Only a new link gets a printer out of the middle of a sheet; and on TCP, hanging up is what
     * ends a job in a language that has no word for it. */
    link->hang_up = link->descriptor >= 0 &&
                    (link->in_sheet || (link->way.kind == TRANSPORT_TCP && !link->spoken->hear));
    link->in_job = link->in_sheet = self->interrupted = false;
    link_wake(link);
    return unlock(self, PLATEN_OK);
}

static void engine_status(void *engine, platen_engine_status *status) {
    stream_engine *self = engine;
    const printer_link *link = &self->link;
    pthread_mutex_lock(&self->link.lock);
    status->conditions = link_conditions(link) | (self->clipped ? PLATEN_MARKS_CLIPPED : 0);
    const char *message = link->descriptor < 0    ? link->trouble.message
                          : link->said.conditions ? link->said.display
                                                  : "";
    snprintf(status->message, sizeof status->message, "%.159s",
             !*message && self->failure ? self->failure : message);
    pthread_mutex_unlock(&self->link.lock);
}

static void engine_interrupt(void *engine) {
    stream_engine *self = engine;
    pthread_mutex_lock(&self->link.lock);
    self->interrupted = true;
    pthread_cond_broadcast(&self->link.changed);
    pthread_mutex_unlock(&self->link.lock);
}

/* The USB side's commands: "usb-attached DESCRIPTOR", "usb-status BYTE" and "usb-absent WHY". */
static platen_result engine_control(void *engine, const char *command) {
    stream_engine *self = engine;
    printer_link *link = &self->link;
    const char *argument;
    if (link->way.kind != TRANSPORT_USB)
        return PLATEN_FAILED;
    pthread_mutex_lock(&link->lock);
    if ((argument = after(command, "usb-attached "))) {
        if (link->offered >= 0)
            close(link->offered);
        link->offered = fcntl(atoi(argument), F_DUPFD_CLOEXEC, 0);
    } else if ((argument = after(command, "usb-status ")))
        link->port_status = atoi(argument);
    else if ((argument = after(command, "usb-absent ")))
        fail(&link->trouble, "%s", argument);
    else
        return unlock(self, PLATEN_FAILED);
    link_wake(link);
    return unlock(self, PLATEN_OK);
}

const platen_engine_ops platen_engine_driver = {
    .abi = PLATEN_ENGINE_ABI,
    .open = engine_open,
    .close = engine_close,
    .start_job = engine_start_job,
    .start_side = engine_start_side,
    .write_packed = engine_write_packed,
    .end_side = engine_end_side,
    .end_job = engine_end_job,
    .status = engine_status,
    .interrupt = engine_interrupt,
    .control = engine_control,
};
