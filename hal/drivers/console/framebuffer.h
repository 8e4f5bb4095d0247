/* A Linux framebuffer of 16, 24 or 32 bits a pixel. */
#ifndef PLATEN_FRAMEBUFFER_H
#define PLATEN_FRAMEBUFFER_H

#include <linux/fb.h>
#include <platen/console.h>

typedef struct {
    int descriptor; /* -1 without a screen */
    struct fb_var_screeninfo mode;
    uint32_t stride, scale; /* a frame's pixel is `scale` of the screen's, each way */
    platen_screen screen;
} framebuffer;

/* Takes the options "framebuffer" and "scale". A device that is not there is no error. */
bool framebuffer_open(framebuffer *self, const platen_option *options, platen_error *error);
void framebuffer_close(framebuffer *self);
bool framebuffer_show(const framebuffer *self, const uint8_t *frame);

#endif
