/* A console with no hardware, worked by commands: see panel.h. */
#include <stdlib.h>

#include "../common/support.h"
#include "panel.h"

static void *console_open(const platen_option *options, platen_screen *screen,
                          platen_error *error) {
    long width = 320, height = 240;
    if (!check_options(options, "width, height", error) ||
        !number_option(options, "width", 320, 4096, &width, error) ||
        !number_option(options, "height", 240, 4096, &height, error))
        return NULL;
    *screen = (platen_screen){width, height};
    panel *self = calloc(1, sizeof *self);
    if (self && panel_open(self, *screen, error))
        return self;
    free(self);
    return NULL;
}

static void console_close(void *console) {
    panel_close(console);
    free(console);
}

const platen_console_ops platen_console_driver = {
    .abi = PLATEN_CONSOLE_ABI,
    .open = console_open,
    .close = console_close,
    .present = panel_present,
    .descriptor = panel_descriptor,
    .next_event = panel_next_event,
    .set_light = panel_set_light,
    .beep = panel_beep,
    .control = panel_control,
    .read_back = panel_read_back,
};
