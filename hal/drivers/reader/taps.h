/* A queue of cards, fed by the command "card ID": the whole of the virtual reader, and the first
 * member of the others. */
#ifndef PLATEN_TAPS_H
#define PLATEN_TAPS_H

#include <platen/reader.h>

typedef struct {
    int cards[2]; /* a pipe of platen_card */
} taps;

/* Allocates `size` zeroed bytes that begin with a `taps`. */
void *taps_open(size_t size, platen_error *error);
bool taps_post(taps *self, const char *id);

/* As in platen_reader_ops. */
void taps_close(void *reader);
int taps_descriptor(void *reader);
bool taps_next_card(void *reader, platen_card *card);
platen_result taps_control(void *reader, const char *command);

#endif
