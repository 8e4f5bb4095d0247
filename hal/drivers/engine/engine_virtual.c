/* An engine that prints to a folder (see tray.h), and has faults on command. */
#include <errno.h>
#include <platen/engine.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "../common/support.h"
#include "tray.h"

/* Levels fall with use, but stay above empty: only a command stops a virtual printer. */
enum { SHEETS_A_PERCENT = 5, SIDES_A_PERCENT = 30, LOWEST_LEVEL = 15, LOW_SUPPLY_LEVEL = 3 };

typedef struct {
    tray tray;
    char sources[512];
    long supply_count, sides_a_minute;
    int source;
    int64_t side_due_ms;

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t changed;
    uint32_t conditions;
    bool interrupted;
    uint32_t sheets_taken[PLATEN_MAX_TRAYS], sides_marked[PLATEN_MAX_SUPPLIES];
    platen_error failure;
} virtual_engine;

static bool configure(virtual_engine *self, const platen_option *options, platen_error *error) {
    self->supply_count = 1;
    if (!check_options(options, "tray, ppm, sources, supplies", error) ||
        !number_option(options, "ppm", 0, 1000000, &self->sides_a_minute, error) ||
        !number_option(options, "supplies", 0, PLATEN_MAX_SUPPLIES, &self->supply_count, error))
        return false;
    snprintf(self->sources, sizeof self->sources, "%s", text_option(options, "sources", "main"));
    const char *folder = text_option(options, "tray", NULL);
    if (!folder)
        return fail(error, "option 'tray' must name the folder to print to");
    return tray_open(&self->tray, folder) || fail(error, "tray %s: %s", folder, strerror(errno));
}

static void *engine_open(const platen_option *options, platen_error *error) {
    virtual_engine *self = calloc(1, sizeof *self);
    if (!self || !configure(self, options, error)) {
        free(self);
        return NULL;
    }
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&self->changed, &monotonic);
    pthread_mutex_init(&self->lock, NULL);
    return self;
}

static void engine_close(void *engine) {
    tray_drop_sheet(&((virtual_engine *)engine)->tray);
    free(engine);
}

static platen_result readiness_locked(const virtual_engine *self) {
    if (self->interrupted)
        return PLATEN_INTERRUPTED;
    return self->conditions & ~PLATEN_SUPPLY_LOW ? PLATEN_STOPPED : PLATEN_OK;
}

static platen_result readiness(virtual_engine *self) {
    pthread_mutex_lock(&self->lock);
    platen_result result = readiness_locked(self);
    pthread_mutex_unlock(&self->lock);
    return result;
}

static platen_result outcome(virtual_engine *self, bool done) {
    if (done)
        return PLATEN_OK;
    const char *cause = errno == EINVAL ? "the lines do not fit the side" : strerror(errno);
    pthread_mutex_lock(&self->lock);
    fail(&self->failure, "cannot print to the tray: %s", cause);
    pthread_mutex_unlock(&self->lock);
    return PLATEN_FAILED;
}

static void set_interrupted(virtual_engine *self, bool interrupted) {
    pthread_mutex_lock(&self->lock);
    self->interrupted = interrupted;
    pthread_cond_broadcast(&self->changed);
    pthread_mutex_unlock(&self->lock);
}

static platen_result engine_start_job(void *engine, const platen_job *job) {
    virtual_engine *self = engine;
    tray_start_job(&self->tray, job->id);
    pthread_mutex_lock(&self->lock);
    self->interrupted = false;
    self->failure.message[0] = 0;
    pthread_mutex_unlock(&self->lock);
    return readiness(self);
}

static platen_result engine_start_side(void *engine, const platen_side *side) {
    virtual_engine *self = engine;
    int source = list_index(self->sources, side->source);
    self->source = source < 0 || source >= PLATEN_MAX_TRAYS ? 0 : source;
    self->side_due_ms = self->sides_a_minute ? monotonic_ms() + 60000 / self->sides_a_minute : 0;
    platen_result result = readiness(self);
    return result ? result : outcome(self, tray_start_side(&self->tray, side));
}

static platen_result engine_write_packed(void *engine, const uint8_t *lines, size_t size) {
    virtual_engine *self = engine;
    platen_result result = readiness(self);
    return result ? result : outcome(self, tray_write(&self->tray, lines, size));
}

/* Black is taken to be the first supply. */
static void use_up(virtual_engine *self, const platen_side *side) {
    self->sheets_taken[self->source] += !side->back;
    for (long i = 0; i < (side->pixels == PLATEN_SRGB_8 ? self->supply_count : 1); i++)
        self->sides_marked[i]++;
}

static platen_result engine_end_side(void *engine) {
    virtual_engine *self = engine;
    const platen_side *side = &self->tray.side;
    platen_result result = readiness(self);
    if (result || (result = outcome(self, tray_end_side(&self->tray))))
        return result;

    struct timespec due = {self->side_due_ms / 1000, self->side_due_ms % 1000 * 1000000};
    pthread_mutex_lock(&self->lock);
    while (!(result = readiness_locked(self)) && monotonic_ms() < self->side_due_ms)
        pthread_cond_timedwait(&self->changed, &self->lock, &due);
    /* Still under the lock, so that no sheet comes out after a fault's command has returned. */
    bool awaits_back = side->duplex != PLATEN_ONE_SIDED && !side->back;
    bool delivered = result || awaits_back || tray_deliver_sheet(&self->tray);
    if (!result)
        use_up(self, side);
    pthread_mutex_unlock(&self->lock);
    return result ? result : outcome(self, delivered);
}

static platen_result engine_end_job(void *engine) {
    virtual_engine *self = engine;
    tray_drop_sheet(&self->tray);
    set_interrupted(self, false);
    return PLATEN_OK;
}

static int8_t level(uint32_t percent_used) {
    return percent_used > 100 - LOWEST_LEVEL ? LOWEST_LEVEL : 100 - percent_used;
}

static void engine_status(void *engine, platen_engine_status *status) {
    virtual_engine *self = engine;
    pthread_mutex_lock(&self->lock);
    status->conditions = self->conditions;
    const char *source = self->sources;
    for (int i = 0; source && i < PLATEN_MAX_TRAYS; i++, source = strchr(source + 1, ','))
        status->trays[i] = self->conditions & PLATEN_MEDIA_EMPTY
                               ? 0
                               : level(self->sheets_taken[i] / SHEETS_A_PERCENT);
    for (long i = 0; i < self->supply_count && i < PLATEN_MAX_SUPPLIES; i++)
        status->supplies[i] = i == 0 && self->conditions & PLATEN_SUPPLY_LOW
                                  ? LOW_SUPPLY_LEVEL
                                  : level(self->sides_marked[i] / SIDES_A_PERCENT);
    memcpy(status->message, self->failure.message, sizeof status->message - 1);
    pthread_mutex_unlock(&self->lock);
}

static void engine_interrupt(void *engine) {
    set_interrupted(engine, true);
}

static platen_result engine_control(void *engine, const char *command) {
    static const uint32_t conditions[] = {PLATEN_JAM, PLATEN_COVER_OPEN, PLATEN_MEDIA_EMPTY,
                                          PLATEN_SUPPLY_LOW, 0};
    virtual_engine *self = engine;
    int index = list_index("jam, cover-open, empty, toner-low, clear", command);
    if (index < 0)
        return PLATEN_FAILED;
    pthread_mutex_lock(&self->lock);
    self->conditions |= conditions[index];
    if (!conditions[index]) {
        self->conditions = 0;
        memset(self->sheets_taken, 0, sizeof self->sheets_taken);
        memset(self->sides_marked, 0, sizeof self->sides_marked);
    }
    pthread_cond_broadcast(&self->changed);
    pthread_mutex_unlock(&self->lock);
    return PLATEN_OK;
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
