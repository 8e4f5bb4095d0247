#include "taps.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "../common/support.h"

void *taps_open(size_t size, platen_error *error) {
    taps *self = calloc(1, size);
    if (self && !pipe2(self->cards, O_NONBLOCK | O_CLOEXEC))
        return self;
    fail(error, "%s", strerror(errno));
    free(self);
    return NULL;
}

bool taps_post(taps *self, const char *id) {
    platen_card card = {0};
    if (!*id || strlen(id) >= sizeof card.id)
        return false;
    for (size_t i = 0; id[i]; i++) {
        if (id[i] < ' ' || id[i] > '~')
            return false;
        card.id[i] = id[i];
    }
    return write(self->cards[1], &card, sizeof card) == sizeof card;
}

void taps_close(void *reader) {
    taps *self = reader;
    close(self->cards[0]);
    close(self->cards[1]);
    free(self);
}

int taps_descriptor(void *reader) {
    return ((taps *)reader)->cards[0];
}

bool taps_next_card(void *reader, platen_card *card) {
    return read(taps_descriptor(reader), card, sizeof *card) == sizeof *card;
}

platen_result taps_control(void *reader, const char *command) {
    const char *id = after(command, "card ");
    return id && taps_post(reader, id) ? PLATEN_OK : PLATEN_FAILED;
}
