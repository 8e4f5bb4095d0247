/* A reader that poses as a keyboard, and types each card's id. Enter ends the id; for readers that
 * send none, so does a pause.
 *
 * A thread listens, because the kernel keeps the events of only ten keys, and a reader types more
 * than that in the time that a busy service takes to come round. */
#include <errno.h>
#include <poll.h>
#include <pthread.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "../common/evdev.h"
#include "../common/support.h"
#include "taps.h"

typedef struct {
    taps taps;
    inputs inputs;
    int pause; /* a timer */
    long pause_ms;
    size_t length; /* may count past the end of `typed` */
    platen_card typed;
    pthread_t listener;
    int stop; /* readable once the listener is to end */
} keyboard_reader;

/* An id that is too long is dropped: cut short, it might be another card's. */
static void end_id(keyboard_reader *self) {
    if (self->length < sizeof self->typed.id) {
        self->typed.id[self->length] = 0;
        taps_post(&self->taps, self->typed.id);
    }
    self->length = 0;
}

static void start_pause(keyboard_reader *self) {
    struct itimerspec pause = {
        .it_value = {self->pause_ms / 1000, self->pause_ms % 1000 * 1000000}};
    timerfd_settime(self->pause, 0, &pause, NULL);
}

static void take_event(keyboard_reader *self, input_device *device,
                       const struct input_event *event) {
    char character = typed_character(device, event);
    if (character) {
        if (self->length < sizeof self->typed.id)
            self->typed.id[self->length++] = character;
        start_pause(self);
    } else if (event->type == EV_SYN && event->code == SYN_DROPPED) {
        self->length = sizeof self->typed.id; /* keys are missing, so end_id must drop it */
        device->shifted = false;
        start_pause(self);
    } else if (event->type == EV_KEY && event->value == 1 &&
               (event->code == KEY_ENTER || event->code == KEY_KPENTER || event->code == KEY_TAB))
        end_id(self);
}

static void *listen_for_ids(void *reader) {
    keyboard_reader *self = reader;
    block_signals();
    struct pollfd awaited[] = {{self->stop, POLLIN, 0}, {self->inputs.poller, POLLIN, 0}};
    while (!awaited[0].revents) {
        poll(awaited, COUNT(awaited), -1);
        struct input_event event;
        for (input_device *device; (device = inputs_next(&self->inputs, &event));)
            take_event(self, device, &event);
        uint64_t expiries;
        if (read(self->pause, &expiries, sizeof expiries) > 0)
            end_id(self);
    }
    return NULL;
}

static bool configure(keyboard_reader *self, const platen_option *options, platen_error *error) {
    self->pause_ms = 300;
    if (!check_options(options, "device, input-folder, pause-ms", error) ||
        !number_option(options, "pause-ms", 1, 60000, &self->pause_ms, error))
        return false;
    if (!*text_option(options, "device", ""))
        return fail(error, "option 'device' must give the reader's USB id or name, to tell it "
                           "from a keyboard; `platen probe` lists them");
    self->pause = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (self->pause < 0)
        return fail(error, "%s", strerror(errno));
    if (inputs_open(&self->inputs, options, true, error))
        return true;
    close(self->pause);
    return false;
}

static void release(keyboard_reader *self) {
    inputs_close(&self->inputs);
    close(self->pause);
    close(self->stop);
    taps_close(self);
}

static void *reader_open(const platen_option *options, platen_error *error) {
    keyboard_reader *self = taps_open(sizeof *self, error);
    if (!self)
        return NULL;
    if (!configure(self, options, error)) {
        taps_close(self);
        return NULL;
    }
    inputs_also_poll(&self->inputs, self->pause);
    self->stop = eventfd(0, EFD_CLOEXEC);
    int failure =
        self->stop < 0 ? errno : pthread_create(&self->listener, NULL, listen_for_ids, self);
    if (!failure)
        return self;
    fail(error, "%s", strerror(failure));
    release(self);
    return NULL;
}

static void reader_close(void *reader) {
    keyboard_reader *self = reader;
    eventfd_write(self->stop, 1);
    pthread_join(self->listener, NULL);
    release(self);
}

const platen_reader_ops platen_reader_driver = {
    .abi = PLATEN_READER_ABI,
    .open = reader_open,
    .close = reader_close,
    .descriptor = taps_descriptor,
    .next_card = taps_next_card,
    .control = taps_control,
};
