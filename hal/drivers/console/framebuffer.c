#include "framebuffer.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "../common/support.h"

static bool is_usable(const struct fb_var_screeninfo *mode, uint32_t stride) {
    uint32_t bits = mode->bits_per_pixel;
    return (bits == 16 || bits == 24 || bits == 32) && stride >= mode->xres * (bits / 8) &&
           mode->red.length <= 8 && mode->green.length <= 8 && mode->blue.length <= 8;
}

/* A monitor gets larger pixels, so that a frame stays small. */
static uint32_t natural_scale(const struct fb_var_screeninfo *mode) {
    uint32_t across = mode->xres / 640, down = mode->yres / 480;
    uint32_t scale = across < down ? across : down;
    return scale ? scale : 1;
}

static bool prepare(framebuffer *self, const char *path, long scale, platen_error *error) {
    struct fb_fix_screeninfo fixed;
    struct fb_var_screeninfo *mode = &self->mode;
    if (ioctl(self->descriptor, FBIOGET_VSCREENINFO, mode) ||
        ioctl(self->descriptor, FBIOGET_FSCREENINFO, &fixed))
        return fail(error, "%s is not a framebuffer", path);
    if (!is_usable(mode, fixed.line_length))
        return fail(error, "%s has %u bits a pixel; 16, 24 or 32 are needed", path,
                    mode->bits_per_pixel);
    self->stride = fixed.line_length;
    self->scale = scale ? scale : natural_scale(mode);
    self->screen = (platen_screen){mode->xres / self->scale, mode->yres / self->scale};
    /* Where no text console has used it, nothing has turned the display on yet. */
    struct fb_var_screeninfo same = *mode;
    same.activate = FB_ACTIVATE_NOW | FB_ACTIVATE_FORCE;
    same.xoffset = same.yoffset = 0;
    ioctl(self->descriptor, FBIOPUT_VSCREENINFO, &same);
    ioctl(self->descriptor, FBIOBLANK, FB_BLANK_UNBLANK);
    return true;
}

bool framebuffer_open(framebuffer *self, const platen_option *options, platen_error *error) {
    long scale = 0;
    if (!number_option(options, "scale", 1, 8, &scale, error))
        return false;
    const char *path = text_option(options, "framebuffer", "/dev/fb0");
    self->descriptor = open(path, O_RDWR | O_CLOEXEC);
    if (self->descriptor < 0)
        return errno == ENOENT || errno == ENODEV || fail(error, "%s: %s", path, strerror(errno));
    if (prepare(self, path, scale, error))
        return true;
    framebuffer_close(self);
    return false;
}

void framebuffer_close(framebuffer *self) {
    if (self->descriptor >= 0)
        close(self->descriptor);
}

static uint32_t channel(uint8_t value, struct fb_bitfield field) {
    return (uint32_t)value >> (8 - field.length) << field.offset;
}

/* Written, not mapped: displays on SPI and virtual ones notice a write at once. */
bool framebuffer_show(const framebuffer *self, const uint8_t *frame) {
    const struct fb_var_screeninfo *mode = &self->mode;
    size_t depth = mode->bits_per_pixel / 8, size = (size_t)self->stride * mode->yres;
    uint8_t *image = self->descriptor < 0 ? NULL : calloc(1, size);
    if (!image)
        return false;
    for (size_t y = 0; y < self->screen.height; y++) {
        uint8_t *row = image + y * self->scale * self->stride, *out = row;
        for (size_t x = 0; x < self->screen.width; x++, frame += 3) {
            uint32_t pixel = channel(frame[0], mode->red) | channel(frame[1], mode->green) |
                             channel(frame[2], mode->blue) | channel(255, mode->transp);
            for (size_t copy = 0; copy < self->scale; copy++)
                for (size_t byte = 0; byte < depth; byte++)
                    *out++ = pixel >> 8 * byte;
        }
        for (size_t copy = 1; copy < self->scale; copy++)
            memcpy(row + copy * self->stride, row, self->stride);
    }
    bool shown = pwrite(self->descriptor, image, size, 0) == (ssize_t)size;
    free(image);
    return shown;
}
