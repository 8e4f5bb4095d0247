/* A reader that poses as a keyboard, and types each card's id. Enter ends the id; for readers that
 * send none, so does a pause. */
#include <errno.h>
#include <string.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "evdev.h"
#include "support.h"
#include "taps.h"

typedef struct {
    taps taps;
    inputs inputs;
    int pause; /* a timer */
    long pause_ms;
    size_t length; /* may count past the end of `typed` */
    platen_card typed;
} keyboard_reader;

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

static void *reader_open(const platen_option *options, platen_error *error) {
    keyboard_reader *self = taps_open(sizeof *self, error);
    if (!self)
        return NULL;
    if (!configure(self, options, error)) {
        taps_close(self);
        return NULL;
    }
    inputs_also_poll(&self->inputs, taps_descriptor(self));
    inputs_also_poll(&self->inputs, self->pause);
    return self;
}

static void reader_close(void *reader) {
    keyboard_reader *self = reader;
    inputs_close(&self->inputs);
    close(self->pause);
    taps_close(self);
}

static int reader_descriptor(void *reader) {
    return ((keyboard_reader *)reader)->inputs.poller;
}

/* An id that is too long is dropped: cut short, it might be another card's. */
static void end_id(keyboard_reader *self) {
    if (self->length < sizeof self->typed.id) {
        self->typed.id[self->length] = 0;
        taps_post(&self->taps, self->typed.id);
    }
    self->length = 0;
}

static void add_to_id(keyboard_reader *self, char character) {
    if (self->length < sizeof self->typed.id)
        self->typed.id[self->length++] = character;
    struct itimerspec pause = {
        .it_value = {self->pause_ms / 1000, self->pause_ms % 1000 * 1000000}};
    timerfd_settime(self->pause, 0, &pause, NULL);
}

static bool reader_next_card(void *reader, platen_card *card) {
    keyboard_reader *self = reader;
    struct input_event event;
    for (input_device *device; (device = inputs_next(&self->inputs, &event));) {
        char character = typed_character(device, &event);
        if (character)
            add_to_id(self, character);
        else if (event.type == EV_KEY && event.value == 1 &&
                 (event.code == KEY_ENTER || event.code == KEY_KPENTER || event.code == KEY_TAB))
            end_id(self);
    }
    uint64_t expiries;
    if (read(self->pause, &expiries, sizeof expiries) > 0)
        end_id(self);
    return taps_next_card(self, card);
}

const platen_reader_ops platen_reader_driver = {
    .abi = PLATEN_READER_ABI,
    .open = reader_open,
    .close = reader_close,
    .descriptor = reader_descriptor,
    .next_card = reader_next_card,
    .control = taps_control,
};
