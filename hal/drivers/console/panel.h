/* A panel in memory: the whole of the virtual console, and the first member of the Linux one.
 * It takes the commands "key NAME", "character CODE-POINT" and "touch X Y". */
#ifndef PLATEN_PANEL_H
#define PLATEN_PANEL_H

#include <platen/console.h>
#include <pthread.h>

typedef struct {
    int events[2]; /* a pipe of platen_console_event */
    platen_screen screen;
    platen_signals signals;
    pthread_mutex_t frame_lock;
    uint8_t *frame;
} panel;

bool panel_open(panel *self, platen_screen screen, platen_error *error);
void panel_close(panel *self);
bool panel_post(panel *self, platen_console_event event);

/* As in platen_console_ops. */
platen_result panel_present(void *console, const uint8_t *frame);
int panel_descriptor(void *console);
bool panel_next_event(void *console, platen_console_event *event);
void panel_set_light(void *console, platen_light light);
void panel_beep(void *console, uint32_t hertz, uint32_t milliseconds);
platen_result panel_control(void *console, const char *command);
void panel_read_back(void *console, uint8_t *frame, platen_signals *signals);

#endif
