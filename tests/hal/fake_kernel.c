/* Linked into a driver with --wrap, so that a FIFO passes for an input device and a plain file for
 * a framebuffer. The kernel's own devices are met in `make test-board`. */
#include <linux/fb.h>
#include <linux/input.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void path_of(int descriptor, char *path, size_t size) {
    char link[64];
    snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    ssize_t length = readlink(link, path, size - 1);
    path[length < 0 ? 0 : length] = 0;
}

/* A framebuffer is named fb-WIDTH-HEIGHT-BITS, and an input device is named as its node is. */
int __wrap_ioctl(int descriptor, unsigned long request, void *argument) {
    char path[1024];
    path_of(descriptor, path, sizeof path);
    const char *name = strrchr(path, '/') + 1;
    struct fb_var_screeninfo mode = {.red = {16, 8, 0}, .green = {8, 8, 0}, .blue = {0, 8, 0}};
    sscanf(name, "fb-%u-%u-%u", &mode.xres, &mode.yres, &mode.bits_per_pixel);
    if (mode.bits_per_pixel == 16) {
        mode.red = (struct fb_bitfield){11, 5, 0};
        mode.green = (struct fb_bitfield){5, 6, 0};
        mode.blue = (struct fb_bitfield){0, 5, 0};
    }
    if (request == FBIOGET_VSCREENINFO)
        memcpy(argument, &mode, sizeof mode);
    else if (request == FBIOGET_FSCREENINFO)
        ((struct fb_fix_screeninfo *)argument)->line_length =
            mode.xres * mode.bits_per_pixel / 8 + 8;
    else if (request == EVIOCGNAME(255))
        snprintf(argument, 255, "%s", name);
    else if (request == EVIOCGID && strstr(name, "reader"))
        *(struct input_id *)argument = (struct input_id){.vendor = 0xFFFF, .product = 0x0035};
    else if (request == EVIOCGABS(ABS_X) || request == EVIOCGABS(ABS_Y))
        *(struct input_absinfo *)argument = (struct input_absinfo){.minimum = 100, .maximum = 1099};
    return 0;
}

/* What a driver writes to a FIFO would only come back to it, so sounds go to a file beside it. */
ssize_t __real_write(int descriptor, const void *data, size_t size);
ssize_t __wrap_write(int descriptor, const void *data, size_t size) {
    char path[1024];
    path_of(descriptor, path, sizeof path - 16);
    char *node = strstr(path, "/event");
    if (!node)
        return __real_write(descriptor, data, size);
    strcpy(node, "/sounds");
    FILE *sounds = fopen(path, "a");
    if (sounds) {
        fwrite(data, size, 1, sounds);
        fclose(sounds);
    }
    return size;
}
