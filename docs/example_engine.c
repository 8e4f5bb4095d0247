/* An example engine driver: a thermal head that is a character device, which prints each line
 * written to it, and a paper sensor that is a file, which reads "0" when the roll is empty. */
#include <errno.h>
#include <fcntl.h>
#include <platen/engine.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    int head, sensor;
    uint32_t line_size;
    atomic_bool interrupted;
} thermal;

static int open_option(const platen_option *option, const char *key, int how, platen_error *error) {
    while (option->key && strcmp(option->key, key))
        option++;
    int file = option->key ? open(option->value, how | O_NONBLOCK | O_CLOEXEC) : -1;
    if (file < 0)
        snprintf(error->message, sizeof error->message, "option '%s': %s", key,
                 option->key ? strerror(errno) : "it is missing");
    return file;
}

static void thermal_close(void *engine) {
    thermal *self = engine;
    close(self->head);
    close(self->sensor);
    free(self);
}

static void *thermal_open(const platen_option *options, platen_error *error) {
    thermal *self = calloc(1, sizeof *self);
    if (!self)
        return NULL;
    self->head = open_option(options, "head", O_WRONLY, error);
    self->sensor = open_option(options, "paper-sensor", O_RDONLY, error);
    if (self->head >= 0 && self->sensor >= 0)
        return self;
    thermal_close(self);
    return NULL;
}

static bool has_paper(const thermal *self) {
    char level;
    return pread(self->sensor, &level, 1, 0) == 1 && level != '0';
}

static platen_result readiness(void *engine) {
    thermal *self = engine;
    return self->interrupted ? PLATEN_INTERRUPTED : has_paper(self) ? PLATEN_OK : PLATEN_STOPPED;
}

static platen_result thermal_end_job(void *engine) {
    ((thermal *)engine)->interrupted = false;
    return PLATEN_OK;
}

static platen_result thermal_start_job(void *engine, const platen_job *job) {
    (void)job;
    ((thermal *)engine)->interrupted = false;
    return readiness(engine);
}

static platen_result thermal_start_side(void *engine, const platen_side *side) {
    ((thermal *)engine)->line_size = side->bytes_per_line;
    return side->pixels == PLATEN_BLACK_1 ? readiness(engine) : PLATEN_FAILED;
}

static platen_result thermal_write_line(void *engine, const uint8_t *line, uint32_t repeat) {
    thermal *self = engine;
    for (size_t done = 0; done < (size_t)repeat * self->line_size;) {
        platen_result result = readiness(self);
        if (result != PLATEN_OK)
            return result;
        size_t at = done % self->line_size;
        ssize_t written = write(self->head, line + at, self->line_size - at);
        if (written >= 0)
            done += written;
        else if (errno == EAGAIN) /* wait only briefly, so that an interrupt is noticed */
            poll(&(struct pollfd){.fd = self->head, .events = POLLOUT}, 1, 100);
        else
            return PLATEN_FAILED;
    }
    return PLATEN_OK;
}

static void thermal_status(void *engine, platen_engine_status *status) {
    if (!has_paper(engine)) {
        status->conditions = PLATEN_MEDIA_EMPTY;
        status->trays[0] = 0;
    }
}

static void thermal_interrupt(void *engine) {
    ((thermal *)engine)->interrupted = true;
}

const platen_engine_ops platen_engine_driver = {
    .abi = PLATEN_ENGINE_ABI,
    .open = thermal_open,
    .close = thermal_close,
    .start_job = thermal_start_job,
    .start_side = thermal_start_side,
    .write_line = thermal_write_line,
    .end_side = readiness,
    .end_job = thermal_end_job,
    .status = thermal_status,
    .interrupt = thermal_interrupt,
};
