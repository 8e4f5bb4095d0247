/* How a worker's results reach the main process. The worker fills slots of a shared file, and names
 * each on a socket. The main process copies it out, so that it cannot change once checked, and
 * names it back. A worker with no free slot waits: that bounds how far ahead it draws. */
#ifndef PLATEN_CHANNEL_H
#define PLATEN_CHANNEL_H

#include "delivery.h"

#define SLOT_SIZE 262144
#define MAX_SLOTS 128

typedef struct {
    outlet outlet;
    int socket;
    uint8_t *slots;
    uint32_t current, free_count;
    uint32_t free[MAX_SLOTS];
} sender;

void sender_start(sender *self, int socket, uint8_t *slots, uint32_t count);
bool sender_end_side(sender *self);
/* Drops lines that have not been sent. */
bool sender_message(sender *self, const uint8_t *message, size_t size);

typedef struct {
    int socket, slots;
    int64_t patience; /* milliseconds that may still be spent waiting for the worker */
    uint8_t *buffer;  /* a slot long, with slack */
    size_t size;
    bool last; /* whether the buffer ends a side or a message */
    bool color;
} receiver;

/* Fills the buffer with lines (DELIVERY_OK) or with a piece of a message. Shutting the socket down
 * ends the wait. */
delivery_status receive(receiver *self);
delivery_status receive_side(receiver *self, delivery *to);

#endif
