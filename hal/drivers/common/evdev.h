/* Linux input devices, as they come and go, behind one pollable descriptor. */
#ifndef PLATEN_EVDEV_H
#define PLATEN_EVDEV_H

#include <limits.h>
#include <linux/input.h>
#include <platen/common.h>

enum { MOST_INPUTS = 32 };

typedef struct {
    int descriptor; /* -1 in a free place */
    char node[NAME_MAX + 1];
    bool shifted, pressed; /* for the driver to keep: as are x and y */
    int x, y;
} input_device;

typedef struct {
    int poller, watcher;
    char folder[PATH_MAX - NAME_MAX - 2];
    char wanted[256]; /* a USB id such as ffff:0035, or a part of the name; empty for all */
    bool exclusive;   /* nothing else, the console included, hears these devices */
    input_device devices[MOST_INPUTS];
} inputs;

/* Takes the options "input-folder" and "device". Closes itself when it fails. */
bool inputs_open(inputs *self, const platen_option *options, bool exclusive, platen_error *error);
void inputs_close(inputs *self);
/* Makes `poller` readable whenever another descriptor of the driver's is. */
void inputs_also_poll(inputs *self, int descriptor);
/* Returns the device that the event came from, or NULL when none is waiting. */
input_device *inputs_next(inputs *self, struct input_event *event);
/* The character that a key event types on a US keyboard, or 0. It follows the shift keys. */
char typed_character(input_device *device, const struct input_event *event);

#endif
