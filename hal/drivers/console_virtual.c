/* A panel in memory, worked by the commands "key NAME", "character CODE-POINT" and "touch X Y". */
#include <errno.h>
#include <fcntl.h>
#include <platen/console.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support.h"

static const char KEYS[] = "up, down, left, right, ok, back, cancel, menu, erase";

typedef struct {
    int events[2]; /* a pipe of platen_console_event */
    platen_screen screen;
    platen_signals signals;
    pthread_mutex_t frame_lock;
    size_t frame_size;
    uint8_t frame[];
} virtual_console;

static void *console_open(const platen_option *options, platen_screen *screen,
                          platen_error *error) {
    long width = 320, height = 240;
    if (!check_options(options, "width, height", error) ||
        !number_option(options, "width", 320, 4096, &width, error) ||
        !number_option(options, "height", 240, 4096, &height, error))
        return NULL;
    size_t frame_size = (size_t)width * height * 3;
    virtual_console *self = calloc(1, sizeof *self + frame_size);
    if (!self || pipe2(self->events, O_NONBLOCK | O_CLOEXEC)) {
        fail(error, "%s", strerror(errno));
        free(self);
        return NULL;
    }
    pthread_mutex_init(&self->frame_lock, NULL);
    self->frame_size = frame_size;
    *screen = self->screen = (platen_screen){width, height};
    return self;
}

static void console_close(void *console) {
    virtual_console *self = console;
    close(self->events[0]);
    close(self->events[1]);
    free(self);
}

static platen_result console_present(void *console, const uint8_t *frame) {
    virtual_console *self = console;
    pthread_mutex_lock(&self->frame_lock);
    memcpy(self->frame, frame, self->frame_size);
    pthread_mutex_unlock(&self->frame_lock);
    return PLATEN_OK;
}

static void console_read_back(void *console, uint8_t *frame, platen_signals *signals) {
    virtual_console *self = console;
    pthread_mutex_lock(&self->frame_lock);
    memcpy(frame, self->frame, self->frame_size);
    pthread_mutex_unlock(&self->frame_lock);
    *signals = self->signals;
}

static int console_descriptor(void *console) {
    return ((virtual_console *)console)->events[0];
}

static bool console_next_event(void *console, platen_console_event *event) {
    return read(console_descriptor(console), event, sizeof *event) == sizeof *event;
}

static void console_set_light(void *console, platen_light light) {
    ((virtual_console *)console)->signals.light = light;
}

static void console_beep(void *console, uint32_t hertz, uint32_t milliseconds) {
    if (hertz && milliseconds)
        ((virtual_console *)console)->signals.beeps++;
}

static bool parse(const virtual_console *self, const char *command, platen_console_event *event) {
    const char *name = after(command, "key ");
    char extra;
    if (name) {
        event->kind = PLATEN_EVENT_KEY;
        event->code = list_index(KEYS, name);
        return event->code <= PLATEN_KEY_ERASE;
    }
    if (sscanf(command, "character %7u%c", &event->code, &extra) == 1) {
        event->kind = PLATEN_EVENT_CHARACTER;
        return event->code <= 0x10FFFF;
    }
    event->kind = PLATEN_EVENT_TOUCH;
    return sscanf(command, "touch %7u %7u%c", &event->x, &event->y, &extra) == 2 &&
           event->x < self->screen.width && event->y < self->screen.height;
}

static platen_result console_control(void *console, const char *command) {
    virtual_console *self = console;
    platen_console_event event = {0};
    bool queued = parse(self, command, &event) &&
                  write(self->events[1], &event, sizeof event) == sizeof event;
    return queued ? PLATEN_OK : PLATEN_FAILED;
}

const platen_console_ops platen_console_driver = {
    .abi = PLATEN_CONSOLE_ABI,
    .open = console_open,
    .close = console_close,
    .present = console_present,
    .descriptor = console_descriptor,
    .next_event = console_next_event,
    .set_light = console_set_light,
    .beep = console_beep,
    .control = console_control,
    .read_back = console_read_back,
};
