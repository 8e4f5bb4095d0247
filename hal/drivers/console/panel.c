#include "panel.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../common/support.h"

static const char KEYS[] = "up, down, left, right, ok, back, cancel, menu, erase";

static size_t frame_size(const panel *self) {
    return (size_t)self->screen.width * self->screen.height * 3;
}

bool panel_open(panel *self, platen_screen screen, platen_error *error) {
    self->screen = screen;
    pthread_mutex_init(&self->frame_lock, NULL);
    self->frame = calloc(1, frame_size(self) + 1);
    if (self->frame && !pipe2(self->events, O_NONBLOCK | O_CLOEXEC))
        return true;
    free(self->frame);
    return fail(error, "%s", strerror(errno));
}

bool panel_post(panel *self, platen_console_event event) {
    return write(self->events[1], &event, sizeof event) == sizeof event;
}

void panel_close(panel *self) {
    close(self->events[0]);
    close(self->events[1]);
    free(self->frame);
}

platen_result panel_present(void *console, const uint8_t *frame) {
    panel *self = console;
    pthread_mutex_lock(&self->frame_lock);
    memcpy(self->frame, frame, frame_size(self));
    pthread_mutex_unlock(&self->frame_lock);
    return PLATEN_OK;
}

void panel_read_back(void *console, uint8_t *frame, platen_signals *signals) {
    panel *self = console;
    pthread_mutex_lock(&self->frame_lock);
    memcpy(frame, self->frame, frame_size(self));
    pthread_mutex_unlock(&self->frame_lock);
    *signals = self->signals;
}

int panel_descriptor(void *console) {
    return ((panel *)console)->events[0];
}

bool panel_next_event(void *console, platen_console_event *event) {
    return read(panel_descriptor(console), event, sizeof *event) == sizeof *event;
}

void panel_set_light(void *console, platen_light light) {
    ((panel *)console)->signals.light = light;
}

void panel_beep(void *console, uint32_t hertz, uint32_t milliseconds) {
    if (hertz && milliseconds)
        ((panel *)console)->signals.beeps++;
}

static bool parse(const panel *self, const char *command, platen_console_event *event) {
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

platen_result panel_control(void *console, const char *command) {
    panel *self = console;
    platen_console_event event = {0};
    return parse(self, command, &event) && panel_post(self, event) ? PLATEN_OK : PLATEN_FAILED;
}
