/* The front panel: a screen, keys, a status light and a beeper, any of which may be absent.
 * A driver is a shared library that exports `platen_console_driver`.
 *
 * `present` may block briefly, and is called from any thread, one call at a time. The other calls
 * may come beside it, and return promptly.
 *
 * Structures only grow at the end, and `abi` tells Platen how much of them a driver knows. */
#ifndef PLATEN_CONSOLE_H
#define PLATEN_CONSOLE_H

#include "common.h"

#define PLATEN_CONSOLE_ABI 1

typedef enum {
    PLATEN_KEY_UP,
    PLATEN_KEY_DOWN,
    PLATEN_KEY_LEFT,
    PLATEN_KEY_RIGHT,
    PLATEN_KEY_OK,
    PLATEN_KEY_BACK,
    PLATEN_KEY_CANCEL,
    PLATEN_KEY_MENU,
    PLATEN_KEY_ERASE
} platen_key;

typedef enum { PLATEN_EVENT_KEY, PLATEN_EVENT_CHARACTER, PLATEN_EVENT_TOUCH } platen_event_kind;

typedef enum {
    PLATEN_LIGHT_OFF,
    PLATEN_LIGHT_READY,
    PLATEN_LIGHT_BUSY,
    PLATEN_LIGHT_ATTENTION
} platen_light;

typedef struct {
    platen_event_kind kind;
    uint32_t code; /* a platen_key, or the Unicode code point that was typed */
    uint32_t x, y; /* the pixel that was touched */
} platen_console_event;

typedef struct {
    uint32_t width, height; /* fixed while the driver is open; 0 without a screen */
} platen_screen;

typedef struct {
    platen_light light;
    uint32_t beeps; /* since the driver was opened */
} platen_signals;

typedef struct {
    uint32_t abi;
    /* Returns the `console` of the other calls, or NULL with the cause in `error`.
     * Hardware that is not plugged in is no error. */
    void *(*open)(const platen_option *options, platen_screen *screen, platen_error *error);
    void (*close)(void *console);
    /* Shows a frame: rows from the top, three bytes (red, green, blue) a pixel, no padding. */
    platen_result (*present)(void *console, const uint8_t *frame);
    /* A descriptor, fixed while the driver is open, that is readable when next_event has work. */
    int (*descriptor)(void *console);
    /* Returns false when no event is waiting. */
    bool (*next_event)(void *console, platen_console_event *event);
    /* The rest are optional. */
    void (*set_light)(void *console, platen_light light);
    void (*beep)(void *console, uint32_t hertz, uint32_t milliseconds);
    /* A command of the driver's own, such as the virtual console's "key ok". */
    platen_result (*control)(void *console, const char *command);
    /* What a person at the panel would see and hear; `frame` has room for what present takes. */
    void (*read_back)(void *console, uint8_t *frame, platen_signals *signals);
} platen_console_ops;

PLATEN_EXPORT const platen_console_ops platen_console_driver;

#endif
