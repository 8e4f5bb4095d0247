#include "receipt.h"

#include <string.h>

/* CUPS centres a short page on the roll's listed size. A page at its own length is a custom one. */
static bool is_padding(const encoder *self) {
    const char *media = self->side.media;
    return self->blank_rows == self->rows && self->rows > self->side.dpi && !self->continues &&
           media && strncmp(media, "custom_", strlen("custom_"));
}

bool hold_blank_row(encoder *self) {
    if (self->settings.trim && !inked_size(self)) {
        self->blank_rows++;
        return true;
    }
    if (is_padding(self))
        self->blank_rows = 0;
    return false;
}
