/* Stands in where there is no engine that Platen can drive: always offline, and says why. */
#include <platen/engine.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../common/support.h"

static void *engine_open(const platen_option *options, platen_error *error) {
    if (!check_options(options, "reason", error))
        return NULL;
    return strdup(text_option(options, "reason", "no printer is attached"));
}

static platen_result refuse(void *engine) {
    (void)engine;
    return PLATEN_STOPPED;
}

static platen_result engine_start_job(void *engine, const platen_job *job) {
    (void)job;
    return refuse(engine);
}

static platen_result engine_start_side(void *engine, const platen_side *side) {
    (void)side;
    return refuse(engine);
}

static platen_result engine_write_packed(void *engine, const uint8_t *lines, size_t size) {
    (void)lines, (void)size;
    return refuse(engine);
}

static void engine_status(void *engine, platen_engine_status *status) {
    status->conditions = PLATEN_OFFLINE;
    snprintf(status->message, sizeof status->message, "%s", (const char *)engine);
}

static void engine_interrupt(void *engine) {
    (void)engine; /* no call blocks */
}

const platen_engine_ops platen_engine_driver = {
    .abi = PLATEN_ENGINE_ABI,
    .open = engine_open,
    .close = free,
    .start_job = engine_start_job,
    .start_side = engine_start_side,
    .write_packed = engine_write_packed,
    .end_side = refuse,
    .end_job = refuse,
    .status = engine_status,
    .interrupt = engine_interrupt,
};
