#include "evdev.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/inotify.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "support.h"

static bool is_wanted(const inputs *self, int device) {
    struct input_id id = {0};
    char usb_id[16], name[256] = "";
    ioctl(device, EVIOCGID, &id);
    ioctl(device, EVIOCGNAME(sizeof name - 1), name);
    snprintf(usb_id, sizeof usb_id, "%04x:%04x", id.vendor, id.product);
    return !strcasecmp(self->wanted, usb_id) || strcasestr(name, self->wanted);
}

static void attach(inputs *self, const char *node) {
    input_device *place = NULL;
    for (input_device *each = self->devices; each < self->devices + MOST_INPUTS; each++) {
        if (each->descriptor < 0)
            place = place ? place : each;
        else if (!strcmp(each->node, node))
            return;
    }
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s", self->folder, node);
    int device = place ? open(path, O_RDWR | O_NONBLOCK | O_CLOEXEC) : -1;
    if (device < 0)
        return;
    if (!is_wanted(self, device) || (self->exclusive && ioctl(device, EVIOCGRAB, 1))) {
        close(device);
        return;
    }
    *place = (input_device){.descriptor = device};
    strcpy(place->node, node);
    inputs_also_poll(self, device);
}

static void scan(inputs *self) {
    DIR *folder = opendir(self->folder);
    if (!folder)
        return;
    for (struct dirent *entry; (entry = readdir(folder));)
        if (after(entry->d_name, "event"))
            attach(self, entry->d_name);
    closedir(folder);
}

bool inputs_open(inputs *self, const platen_option *options, bool exclusive, platen_error *error) {
    snprintf(self->folder, sizeof self->folder, "%s",
             text_option(options, "input-folder", "/dev/input"));
    snprintf(self->wanted, sizeof self->wanted, "%s", text_option(options, "device", ""));
    self->exclusive = exclusive;
    for (size_t i = 0; i < MOST_INPUTS; i++)
        self->devices[i].descriptor = -1;
    self->poller = epoll_create1(EPOLL_CLOEXEC);
    self->watcher = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (self->poller < 0 || self->watcher < 0) {
        fail(error, "cannot watch %s: %s", self->folder, strerror(errno));
        inputs_close(self);
        return false;
    }
    /* A node is made first, and given its owner a moment later. */
    inotify_add_watch(self->watcher, self->folder, IN_CREATE | IN_ATTRIB);
    inputs_also_poll(self, self->watcher);
    scan(self);
    return true;
}

static void detach(inputs *self, input_device *device) {
    /* A child between fork and exec may share it, and then closing would not be enough. */
    epoll_ctl(self->poller, EPOLL_CTL_DEL, device->descriptor, NULL);
    close(device->descriptor);
    device->descriptor = -1;
}

void inputs_close(inputs *self) {
    for (size_t i = 0; i < MOST_INPUTS; i++)
        if (self->devices[i].descriptor >= 0)
            detach(self, &self->devices[i]);
    close(self->watcher);
    close(self->poller);
}

void inputs_also_poll(inputs *self, int descriptor) {
    epoll_ctl(self->poller, EPOLL_CTL_ADD, descriptor, &(struct epoll_event){.events = EPOLLIN});
}

input_device *inputs_next(inputs *self, struct input_event *event) {
    for (input_device *each = self->devices; each < self->devices + MOST_INPUTS; each++) {
        if (each->descriptor < 0)
            continue;
        ssize_t size = read(each->descriptor, event, sizeof *event);
        if (size == sizeof *event)
            return each;
        if (size >= 0 || errno != EAGAIN)
            detach(self, each);
    }
    char changes[4096];
    if (read(self->watcher, changes, sizeof changes) > 0)
        scan(self);
    return NULL;
}

char typed_character(input_device *device, const struct input_event *event) {
    static const struct {
        int first;
        const char *plain, *shifted;
    } rows[] = {
        {KEY_1, "1234567890-=", "!@#$%^&*()_+"},
        {KEY_Q, "qwertyuiop[]", "QWERTYUIOP{}"},
        {KEY_A, "asdfghjkl;'`", "ASDFGHJKL:\"~"},
        {KEY_BACKSLASH, "\\zxcvbnm,./", "|ZXCVBNM<>?"},
        {KEY_SPACE, " ", " "},
        {KEY_KP7, "789", "789"},
        {KEY_KP4, "456", "456"},
        {KEY_KP1, "1230", "1230"},
        {KEY_NUMERIC_0, "0123456789*#", "0123456789*#"},
    };
    if (event->type != EV_KEY)
        return 0;
    if (event->code == KEY_LEFTSHIFT || event->code == KEY_RIGHTSHIFT)
        device->shifted = event->value;
    for (size_t i = 0; event->value == 1 && i < COUNT(rows); i++) {
        size_t index = event->code - rows[i].first;
        if (index < strlen(rows[i].plain))
            return (device->shifted ? rows[i].shifted : rows[i].plain)[index];
    }
    return 0;
}
