/* A reader whose cards come from the command "card ID". */
#include <errno.h>
#include <fcntl.h>
#include <platen/reader.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "support.h"

typedef struct {
    int cards[2]; /* a pipe of platen_card */
} virtual_reader;

static void *reader_open(const platen_option *options, platen_error *error) {
    if (!check_options(options, "", error))
        return NULL;
    virtual_reader *self = calloc(1, sizeof *self);
    if (self && !pipe2(self->cards, O_NONBLOCK | O_CLOEXEC))
        return self;
    fail(error, "%s", strerror(errno));
    free(self);
    return NULL;
}

static void reader_close(void *reader) {
    virtual_reader *self = reader;
    close(self->cards[0]);
    close(self->cards[1]);
    free(self);
}

static int reader_descriptor(void *reader) {
    return ((virtual_reader *)reader)->cards[0];
}

static bool reader_next_card(void *reader, platen_card *card) {
    return read(reader_descriptor(reader), card, sizeof *card) == sizeof *card;
}

static platen_result reader_control(void *reader, const char *command) {
    virtual_reader *self = reader;
    platen_card card = {0};
    const char *id = after(command, "card ");
    if (!id || !*id || strlen(id) >= sizeof card.id)
        return PLATEN_FAILED;
    for (size_t i = 0; id[i]; i++) {
        if (id[i] < ' ' || id[i] > '~')
            return PLATEN_FAILED;
        card.id[i] = id[i];
    }
    return write(self->cards[1], &card, sizeof card) == sizeof card ? PLATEN_OK : PLATEN_FAILED;
}

const platen_reader_ops platen_reader_driver = {
    .abi = PLATEN_READER_ABI,
    .open = reader_open,
    .close = reader_close,
    .descriptor = reader_descriptor,
    .next_card = reader_next_card,
    .control = reader_control,
};
