#include "channel.h"

#include <errno.h>
#include <poll.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

typedef struct {
    uint32_t slot, size;
    uint8_t is_message, last, color, unused;
} notice;

#define FIRST_BAND (48 * 1024)

static uint8_t *slot_start(const sender *self) {
    return self->slots + (size_t)self->current * SLOT_SIZE;
}

static void take_slot(sender *self) {
    /* The slot freed last is the likeliest to be cached, and the rest may never be touched. */
    self->current = self->free[--self->free_count];
    self->outlet.at = slot_start(self);
    self->outlet.end = self->outlet.at + SLOT_SIZE;
}

static bool send_slot(sender *self, bool is_message, bool last) {
    uint32_t size = (uint32_t)(self->outlet.at - slot_start(self)), slot;
    notice sent = {self->current, size, is_message, last, self->outlet.color, 0};
    if (send(self->socket, &sent, sizeof sent, MSG_NOSIGNAL) < 0)
        return false;
    while (recv(self->socket, &slot, sizeof slot, self->free_count ? MSG_DONTWAIT : 0) > 0)
        self->free[self->free_count++] = slot;
    if (!self->free_count)
        return false;
    take_slot(self);
    return true;
}

static bool flush(outlet *self) {
    uint8_t *start = slot_start((sender *)self);
    self->end = start + SLOT_SIZE;
    return self->at == start || send_slot((sender *)self, false, false);
}

void sender_start(sender *self, int socket, uint8_t *slots, uint32_t count) {
    *self = (sender){.outlet.flush = flush, .socket = socket, .slots = slots};
    while (count)
        self->free[self->free_count++] = --count;
    take_slot(self);
    self->outlet.end = self->outlet.at + FIRST_BAND; /* the engine is waiting to start */
}

bool sender_end_side(sender *self) {
    return send_slot(self, false, true);
}

bool sender_message(sender *self, const uint8_t *message, size_t size) {
    do {
        size_t piece = size < SLOT_SIZE ? size : SLOT_SIZE;
        memcpy(slot_start(self), message, piece);
        self->outlet.at = slot_start(self) + piece;
        message += piece;
        size -= piece;
        if (!send_slot(self, true, !size))
            return false;
    } while (size);
    return true;
}

static int64_t milliseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

delivery_status receive(receiver *self) {
    notice got;
    ssize_t size;
    while ((size = recv(self->socket, &got, sizeof got, MSG_DONTWAIT)) < 0) {
        /* A worker that died with slots unclaimed resets the socket, but its notices remain. */
        if (errno != EAGAIN && errno != EINTR && errno != ECONNRESET)
            return DELIVERY_GONE;
        if (self->patience <= 0)
            return DELIVERY_TIMED_OUT;
        int64_t before = milliseconds();
        poll(&(struct pollfd){self->socket, POLLIN, 0}, 1, (int)self->patience);
        self->patience -= milliseconds() - before;
    }
    if (!size)
        return DELIVERY_GONE;
    if (size != sizeof got || got.size > SLOT_SIZE || (!got.size && !got.last) ||
        pread(self->slots, self->buffer, got.size, (off_t)got.slot * SLOT_SIZE) != got.size)
        return DELIVERY_MALFORMED;
    send(self->socket, &got.slot, sizeof got.slot, MSG_DONTWAIT | MSG_NOSIGNAL);
    self->size = got.size;
    self->last = got.last;
    self->color = got.color;
    return got.is_message ? DELIVERY_MESSAGE : DELIVERY_OK;
}

delivery_status receive_side(receiver *self, delivery *to) {
    do {
        delivery_status status = receive(self);
        if (status || (status = deliver(to, self->buffer, self->size)))
            return status;
    } while (!self->last);
    to->color = self->color;
    return to->y == to->shape.height ? DELIVERY_OK : DELIVERY_MALFORMED;
}
