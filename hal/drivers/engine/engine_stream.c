/* An engine that is a whole printer: a page language sent over a transport. Here are its options,
 * status and commands; stream/job.c has the calls of a job. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../common/support.h"
#include "stream/job.h"
#include "stream/pjl.h"

enum { LONGEST_PPD_TEXT = 256 << 10 };

static const char LANGUAGES[] = "pwg, pcl, zpl, escpos, tspl, star, postscript, raw";
static const char OPTIONS[] = "language, transport, host, port, path, baud, usb-id, serial, "
                              "flow, interface, quirks, tracking, gap-mm, "
                              "confirm, port-status, compression, head-width, cut, trim, "
                              "pjl, sheets-inside, report-wait-ms";

static bool configure_pjl(stream_engine *self, const platen_option *options, platen_error *error) {
    int uses_pjl = self->spoken.start_side == PCL.start_side;
    self->most_inside = 16;
    self->report_wait_ms = 20000;
    if (!choice_option(options, "pjl", "false, true", &uses_pjl, error) ||
        !number_option(options, "sheets-inside", 1, 1000, &self->most_inside, error) ||
        !number_option(options, "report-wait-ms", 100, 120000, &self->report_wait_ms, error))
        return false;
    if (uses_pjl && !self->spoken.start_document)
        return fail(error, "option 'pjl': this language cannot be sent inside PJL");
    self->uses_pjl = uses_pjl;
    if (uses_pjl)
        pjl_add_status(&self->spoken);
    return true;
}

static bool configure(stream_engine *self, const platen_option *options, platen_error *error) {
    static const language *const languages[] = {&PWG,  &PCL,  &ZPL,        &ESCPOS,
                                                &TSPL, &STAR, &POSTSCRIPT, &RAW};
    language_settings *settings = &self->encoder.settings;
    *settings = (language_settings){.compression = PCL_BEST, .cut = true, .trim = true};
    settings->gap_mm = 3;
    int spoken = -1, port_status = true;
    self->confirm = CONFIRM_IF_IT_ANSWERS;
    if (!check_options(options, OPTIONS, error) ||
        !choice_option(options, "language", LANGUAGES, &spoken, error) ||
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
        return fail(error, "option 'language' is needed: one of %s", LANGUAGES);
    self->spoken = *languages[spoken];
    self->link.spoken = &self->spoken;
    if (!configure_pjl(self, options, error))
        return false;
    self->link.reads_port_status = port_status;
    self->link.patience_ms = self->report_wait_ms / 2;
    if (!self->link.spoken->hear && self->confirm == CONFIRM_ALWAYS)
        return fail(error, "option 'confirm': this language has no way to confirm a sheet");
    if (!self->link.spoken->hear)
        self->confirm = CONFIRM_NEVER;
    return transport_configure(&self->link.way, options, error);
}

static void *engine_open(const platen_option *options, platen_error *error) {
    stream_engine *self = calloc(1, sizeof *self);
    if (self && configure(self, options, error) && link_start(&self->link, error)) {
        /* So that a report of a job from before a restart is not taken for a new one's. */
        self->encoder.document = (uint32_t)monotonic_ms();
        return self;
    }
    free(self);
    return NULL;
}

static void engine_close(void *engine) {
    stream_engine *self = engine;
    link_stop(&self->link);
    encode_release(&self->encoder);
    count_reset(&self->count, false);
    for (int part = 0; part < PPD_PARTS; part++) {
        free(self->ppd[part].data);
        free(self->encoder.ppd[part].data);
    }
    free(self);
}

static void engine_status(void *engine, platen_engine_status *status) {
    stream_engine *self = engine;
    const printer_link *link = &self->link;
    pthread_mutex_lock(&self->link.lock);
    status->conditions = link_conditions(link) | (self->clipped ? PLATEN_MARKS_CLIPPED : 0);
    const char *message = link->descriptor < 0    ? link->trouble.message
                          : link->said.conditions ? link->said.display
                                                  : link_hold_up(link);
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

/* The USB side's commands: "usb-attached DESCRIPTOR [one-way]", "usb-status BYTE" and "usb-absent
 * WHY". */
static bool obey_usb(printer_link *link, const char *command) {
    const char *argument;
    if (link->way.kind != TRANSPORT_USB)
        return false;
    if ((argument = after(command, "usb-attached "))) {
        if (link->offered >= 0)
            close(link->offered);
        link->offered = fcntl(atoi(argument), F_DUPFD_CLOEXEC, 0);
        link->one_way = strstr(argument, " one-way");
    } else if ((argument = after(command, "usb-status ")))
        link->port_status = atoi(argument);
    else if ((argument = after(command, "usb-absent ")))
        fail(&link->trouble, "%s", argument);
    else
        return false;
    link_wake(link);
    return true;
}

/* A PPD's commands, for the sheets from the next on. Each replaces the text that it gave last. */
static bool obey_postscript(stream_engine *self, const char *command) {
    static const char *const names[PPD_PARTS] = {"postscript-jcl", "postscript-prolog",
                                                 "postscript-setup"};
    for (int part = 0; part < PPD_PARTS && self->spoken.start_side == POSTSCRIPT.start_side;
         part++) {
        const char *text = after(command, names[part]);
        if (!text || (*text && *text++ != ' ') || strlen(text) > LONGEST_PPD_TEXT)
            continue;
        buffer *kept = &self->ppd[part];
        kept->size = kept->out_of_memory = 0;
        put_string(kept, text);
        if (kept->size && kept->data[kept->size - 1] != '\n')
            put_string(kept, "\n");
        return !kept->out_of_memory;
    }
    return false;
}

/* "is-new-link" succeeds once for each link over USB or to a device. */
static bool tell_of_new_link(printer_link *link, const char *command) {
    if (strcmp(command, "is-new-link") || !link->is_new)
        return false;
    link->is_new = false;
    return true;
}

static platen_result engine_control(void *engine, const char *command) {
    stream_engine *self = engine;
    pthread_mutex_lock(&self->link.lock);
    bool obeyed = obey_usb(&self->link, command) || obey_postscript(self, command) ||
                  tell_of_new_link(&self->link, command);
    pthread_mutex_unlock(&self->link.lock);
    return obeyed ? PLATEN_OK : PLATEN_FAILED;
}

const platen_engine_ops platen_engine_driver = {
    .abi = PLATEN_ENGINE_ABI,
    .open = engine_open,
    .close = engine_close,
    .start_job = stream_start_job,
    .start_side = stream_start_side,
    .write_packed = stream_write_packed,
    .end_side = stream_end_side,
    .end_job = stream_end_job,
    .status = engine_status,
    .interrupt = engine_interrupt,
    .control = engine_control,
    .sheets_out = stream_sheets_out,
    .finish = stream_finish,
};
