/* A panel made of what Linux offers: a framebuffer, input devices (keypads, gpio-keys, touch
 * screens, beepers) and an LED of /sys/class/leds. */
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "../common/evdev.h"
#include "../common/support.h"
#include "framebuffer.h"
#include "panel.h"

enum { SWAP_AXES = 1, FLIP_X = 2, FLIP_Y = 4 };

typedef struct {
    panel panel;
    framebuffer framebuffer;
    inputs inputs;
    int beep_timer;
    int touch; /* how the touch screen lies on the display */
    char led[PATH_MAX - 32];
} linux_console;

static bool configure(linux_console *self, const platen_option *options, platen_error *error) {
    static const int touches[] = {0, SWAP_AXES | FLIP_X, FLIP_X | FLIP_Y, SWAP_AXES | FLIP_Y};
    int turn = 0;
    if (!check_options(options, "framebuffer, scale, device, input-folder, touch-rotation, led",
                       error) ||
        !choice_option(options, "touch-rotation", "0, 90, 180, 270", &turn, error))
        return false;
    self->touch = touches[turn];
    const char *led = text_option(options, "led", "");
    if (*led)
        snprintf(self->led, sizeof self->led, "%s%s", *led == '/' ? "" : "/sys/class/leds/", led);
    return true;
}

static bool open_inputs(linux_console *self, const platen_option *options, platen_error *error) {
    self->beep_timer = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC);
    if (self->beep_timer < 0)
        return fail(error, "%s", strerror(errno));
    if (!inputs_open(&self->inputs, options, false, error)) {
        close(self->beep_timer);
        return false;
    }
    inputs_also_poll(&self->inputs, self->beep_timer);
    inputs_also_poll(&self->inputs, panel_descriptor(self));
    return true;
}

static void *console_open(const platen_option *options, platen_screen *screen,
                          platen_error *error) {
    linux_console *self = calloc(1, sizeof *self);
    if (self && configure(self, options, error) &&
        framebuffer_open(&self->framebuffer, options, error)) {
        *screen = self->framebuffer.screen;
        if (panel_open(&self->panel, *screen, error)) {
            if (open_inputs(self, options, error))
                return self;
            panel_close(&self->panel);
        }
        framebuffer_close(&self->framebuffer);
    }
    free(self);
    return NULL;
}

/* A device that has no beeper ignores these. */
static void sound(linux_console *self, uint32_t hertz) {
    struct input_event events[] = {{.type = EV_SND, .code = SND_BELL, .value = hertz > 0},
                                   {.type = EV_SND, .code = SND_TONE, .value = hertz}};
    for (size_t i = 0; i < MOST_INPUTS; i++)
        if (self->inputs.devices[i].descriptor >= 0 &&
            write(self->inputs.devices[i].descriptor, events, sizeof events) < 0)
            continue; /* it was unplugged, as the next read will find */
}

static void console_beep(void *console, uint32_t hertz, uint32_t milliseconds) {
    linux_console *self = console;
    struct itimerspec length = {.it_value = {milliseconds / 1000, milliseconds % 1000 * 1000000}};
    panel_beep(self, hertz, milliseconds);
    if (milliseconds && !timerfd_settime(self->beep_timer, 0, &length, NULL))
        sound(self, hertz);
}

static void set_led(const linux_console *self, const char *attribute, const char *value) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", self->led, attribute);
    int file = *self->led ? open(path, O_WRONLY | O_TRUNC | O_CLOEXEC) : -1;
    if (file >= 0) {
        dprintf(file, "%s\n", value);
        close(file);
    }
}

/* The kernel does the blinking, so that it costs the service nothing. */
static void console_set_light(void *console, platen_light light) {
    static const char *const triggers[] = {"none", "none", "timer", "heartbeat"};
    panel_set_light(console, light);
    set_led(console, "trigger", triggers[light]);
    if (light == PLATEN_LIGHT_OFF || light == PLATEN_LIGHT_READY)
        set_led(console, "brightness", light == PLATEN_LIGHT_READY ? "255" : "0");
}

static void console_close(void *console) {
    linux_console *self = console;
    sound(self, 0);
    console_set_light(self, PLATEN_LIGHT_OFF);
    close(self->beep_timer);
    inputs_close(&self->inputs);
    framebuffer_close(&self->framebuffer);
    panel_close(&self->panel);
    free(self);
}

static platen_result console_present(void *console, const uint8_t *frame) {
    linux_console *self = console;
    panel_present(self, frame);
    return framebuffer_show(&self->framebuffer, frame) ? PLATEN_OK : PLATEN_FAILED;
}

static void take_key(linux_console *self, const struct input_event *event) {
    static const struct {
        uint16_t code;
        platen_key key;
    } keys[] = {
        {KEY_UP, PLATEN_KEY_UP},           {KEY_KPMINUS, PLATEN_KEY_UP},
        {KEY_DOWN, PLATEN_KEY_DOWN},       {KEY_KPPLUS, PLATEN_KEY_DOWN},
        {KEY_LEFT, PLATEN_KEY_LEFT},       {KEY_RIGHT, PLATEN_KEY_RIGHT},
        {KEY_ENTER, PLATEN_KEY_OK},        {KEY_KPENTER, PLATEN_KEY_OK},
        {KEY_OK, PLATEN_KEY_OK},           {KEY_SELECT, PLATEN_KEY_OK},
        {KEY_ESC, PLATEN_KEY_BACK},        {KEY_BACK, PLATEN_KEY_BACK},
        {KEY_KPSLASH, PLATEN_KEY_BACK},    {KEY_DELETE, PLATEN_KEY_CANCEL},
        {KEY_CANCEL, PLATEN_KEY_CANCEL},   {KEY_STOP, PLATEN_KEY_CANCEL},
        {KEY_KPDOT, PLATEN_KEY_CANCEL},    {KEY_MENU, PLATEN_KEY_MENU},
        {KEY_HOME, PLATEN_KEY_MENU},       {KEY_KPASTERISK, PLATEN_KEY_MENU},
        {KEY_BACKSPACE, PLATEN_KEY_ERASE},
    };
    for (size_t i = 0; i < COUNT(keys); i++) {
        /* Holding a key down scrolls or erases, but never confirms twice. */
        bool repeats = keys[i].key <= PLATEN_KEY_RIGHT || keys[i].key == PLATEN_KEY_ERASE;
        if (keys[i].code == event->code && (event->value == 1 || (event->value && repeats)))
            panel_post(&self->panel, (platen_console_event){PLATEN_EVENT_KEY, keys[i].key, 0, 0});
    }
}

/* A place along one of the device's axes, as one of `size` pixels. */
static uint32_t place(const input_device *device, bool is_y, bool flip, uint32_t size) {
    struct input_absinfo range = {0};
    ioctl(device->descriptor, EVIOCGABS(is_y ? ABS_Y : ABS_X), &range);
    int64_t span = (int64_t)range.maximum - range.minimum + 1;
    int64_t pixel =
        span > 1 ? ((int64_t)(is_y ? device->y : device->x) - range.minimum) * size / span : 0;
    pixel = pixel < 0 ? 0 : pixel >= size ? size - 1 : pixel;
    return flip ? size - 1 - pixel : pixel;
}

static void take_touch(linux_console *self, input_device *device) {
    platen_screen screen = self->panel.screen;
    bool swap = self->touch & SWAP_AXES;
    device->pressed = false;
    if (screen.width && screen.height)
        panel_post(&self->panel, (platen_console_event){
                                     .kind = PLATEN_EVENT_TOUCH,
                                     .x = place(device, swap, self->touch & FLIP_X, screen.width),
                                     .y = place(device, !swap, self->touch & FLIP_Y, screen.height),
                                 });
}

static void take(linux_console *self, input_device *device, const struct input_event *event) {
    char character = typed_character(device, event);
    if (character)
        panel_post(&self->panel, (platen_console_event){PLATEN_EVENT_CHARACTER, character, 0, 0});
    else if (event->type == EV_KEY && event->code == BTN_TOUCH)
        device->pressed = event->value;
    else if (event->type == EV_KEY)
        take_key(self, event);
    else if (event->type == EV_ABS && event->code <= ABS_Y)
        *(event->code == ABS_X ? &device->x : &device->y) = event->value;
    else if (event->type == EV_SYN && device->pressed)
        take_touch(self, device);
}

static int console_descriptor(void *console) {
    return ((linux_console *)console)->inputs.poller;
}

static bool console_next_event(void *console, platen_console_event *event) {
    linux_console *self = console;
    struct input_event input;
    uint64_t expiries;
    if (read(self->beep_timer, &expiries, sizeof expiries) > 0)
        sound(self, 0);
    for (input_device *device; (device = inputs_next(&self->inputs, &input));)
        take(self, device, &input);
    return panel_next_event(self, event);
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
    .control = panel_control,
    .read_back = panel_read_back,
};
