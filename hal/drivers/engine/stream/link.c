#include "link.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "../../common/support.h"

enum {
    RETRY_MS = 1000,
    QUERY_MS = 2000,
    AWAITING_QUERY_MS = 100,
    DRAIN_MS = 5,
    FAREWELL_MS = 30000
};
enum { PORT_NO_ERROR = 0x08, PORT_PAPER_OUT = 0x20 };

void link_wake(printer_link *self) {
    eventfd_write(self->wake, 1);
}

void link_queue(printer_link *self, const void *data, size_t size) {
    put(&self->queue, data, size);
    if (self->drained)
        self->moved_ms = monotonic_ms();
    self->drained = false;
    link_wake(self);
}

void link_wait(printer_link *self, int64_t until_ms) {
    struct timespec until = {until_ms / 1000, until_ms % 1000 * 1000000};
    if (until_ms)
        pthread_cond_timedwait(&self->changed, &self->lock, &until);
    else
        pthread_cond_wait(&self->changed, &self->lock);
}

/* A label or receipt printer may say nothing of a fault but XOFF, or nothing at all. */
static bool takes_no_data(const printer_link *self) {
    return !self->spoken->start_document && !self->drained &&
           monotonic_ms() - self->moved_ms > self->patience_ms;
}

static bool has_gone_silent(const printer_link *self) {
    return self->asked_ms && (self->has_answered || self->awaiting) &&
           monotonic_ms() - self->asked_ms > self->patience_ms;
}

const char *link_hold_up(const printer_link *self) {
    return takes_no_data(self) ? "the printer takes no data: check its paper and cover"
           : has_gone_silent(self)
               ? "the printer does not answer: check its paper, ribbon and cover"
               : "";
}

static uint32_t port_conditions(const printer_link *self) {
    if (!self->reads_port_status || self->port_status < 0)
        return 0;
    if (self->port_status & PORT_PAPER_OUT)
        return PLATEN_MEDIA_EMPTY;
    return self->port_status & PORT_NO_ERROR ? 0 : PLATEN_OTHER_FAULT;
}

uint32_t link_conditions(const printer_link *self) {
    if (self->descriptor < 0)
        return *self->trouble.message ? PLATEN_OFFLINE : self->said.conditions & PLATEN_SUPPLY_LOW;
    uint32_t conditions = self->said.conditions;
    /* The port has two bits to say it with, so the language's word comes first. */
    if (!(conditions & ~PLATEN_SUPPLY_LOW))
        conditions |= port_conditions(self);
    if (conditions & ~PLATEN_SUPPLY_LOW)
        return conditions;
    return conditions | (takes_no_data(self)     ? PLATEN_OFFLINE
                         : has_gone_silent(self) ? PLATEN_OTHER_FAULT
                                                 : 0);
}

bool link_is_stopped(const printer_link *self) {
    return link_conditions(self) & ~PLATEN_SUPPLY_LOW;
}

static void empty_queue(printer_link *self) {
    free(self->queue.data);
    self->queue = (buffer){0};
    self->sent = 0;
}

/* Closing a socket with answers unread resets it, and a printer may then drop what it has. */
static void wait_for_farewell(printer_link *self, int peer) {
    struct pollfd waits[] = {{.fd = peer, .events = POLLIN},
                             {.fd = self->closing, .events = POLLIN}};
    char unwanted[512];
    int64_t until = monotonic_ms() + FAREWELL_MS, left;
    shutdown(peer, SHUT_WR);
    while ((left = until - monotonic_ms()) > 0 && poll(waits, 2, left) > 0 && !waits[1].revents &&
           read(peer, unwanted, sizeof unwanted) > 0)
        continue;
}

static void disconnect(printer_link *self, bool politely) {
    int descriptor = self->descriptor;
    self->descriptor = self->port_status = -1;
    self->generation++;
    self->hang_up = self->in_sheet = self->in_document = self->sending = self->is_new = false;
    empty_queue(self);
    pthread_cond_broadcast(&self->changed);
    pthread_mutex_unlock(&self->lock);
    if (politely && self->way.kind == TRANSPORT_TCP)
        wait_for_farewell(self, descriptor);
    transport_discard(&self->way, descriptor);
    close(descriptor);
    pthread_mutex_lock(&self->lock);
}

static void lose(printer_link *self) {
    /* A network printer may hang up on a connection that it finds idle. */
    if (self->way.kind != TRANSPORT_TCP || self->in_job)
        fail(&self->trouble, "the connection to the printer was lost");
    self->next_try_ms = monotonic_ms() + RETRY_MS;
    disconnect(self, false);
}

static void connect_now(printer_link *self) {
    int descriptor = self->offered;
    self->offered = -1;
    if (self->way.kind != TRANSPORT_USB) {
        platen_error cause = {0};
        pthread_mutex_unlock(&self->lock);
        descriptor = transport_connect(&self->way, self->closing, &cause);
        pthread_mutex_lock(&self->lock);
        self->trouble = cause;
    }
    if (descriptor < 0) {
        self->next_try_ms = monotonic_ms() + RETRY_MS;
        return;
    }
    self->descriptor = descriptor;
    self->trouble.message[0] = 0;
    self->said = (report){0};
    self->asked_ms = 0;
    self->has_answered &= self->way.kind == TRANSPORT_TCP;
    self->hang_up = false;
    self->drained = true;
    self->is_new = self->way.kind != TRANSPORT_TCP;
    self->connected_ms = monotonic_ms();
    self->next_query_ms = self->connected_ms + QUERY_MS;
    if (self->spoken->greeting && !self->one_way)
        link_queue(self, self->spoken->greeting, strlen(self->spoken->greeting));
}

static bool is_wanted(const printer_link *self) {
    if (self->way.kind != TRANSPORT_TCP || self->in_job || link_is_stopped(self))
        return true;
    /* Long enough to hear whether a printer that is back has a fault; and once at the start. */
    return self->descriptor < 0 ? !self->generation
                                : monotonic_ms() < self->connected_ms + ANSWER_MS &&
                                      self->spoken->greeting && !self->said.answered;
}

static void ask_status(printer_link *self) {
    const language *spoken = self->spoken;
    if (monotonic_ms() < self->next_query_ms)
        return;
    self->next_query_ms = monotonic_ms() + (!self->awaiting           ? QUERY_MS
                                            : spoken->polled          ? AWAITING_QUERY_MS
                                            : self->awaiting_query_ms ? self->awaiting_query_ms
                                                                      : QUERY_MS);
    if (self->way.kind == TRANSPORT_DEVICE && self->reads_port_status) {
        pthread_mutex_unlock(&self->lock);
        int status = transport_port_status(self->descriptor);
        pthread_mutex_lock(&self->lock);
        self->port_status = status;
    }
    /* Questions keep some printers from sleeping, so those that report unasked are left alone. */
    bool is_due =
        spoken->polled || link_is_stopped(self) || (self->awaiting && self->awaiting_query_ms);
    bool can_ask =
        !self->one_way && self->drained && !self->in_sheet && !self->in_document && !self->hang_up;
    if (!spoken->query || !is_due || !can_ask)
        return;
    link_queue(self, spoken->query, strlen(spoken->query));
    if (spoken->polled && !self->asked_ms)
        self->asked_ms = monotonic_ms();
}

static bool receive(printer_link *self, short events) {
    uint8_t answer[512];
    uint32_t statuses = self->said.statuses;
    ssize_t size = read(self->descriptor, answer, sizeof answer);
    for (ssize_t i = 0; i < size && self->spoken->hear; i++)
        self->spoken->hear(&self->said, answer[i]);
    if (self->spoken->polled && self->said.statuses != statuses) {
        self->asked_ms = 0;
        self->has_answered = true;
    }
    if (size > 0)
        return true;
    /* A port with no way back reads as empty, or refuses, and is none the worse for it. */
    if (self->way.kind == TRANSPORT_DEVICE && !(events & (POLLHUP | POLLERR))) {
        self->deaf_until_ms = monotonic_ms() + AWAITING_QUERY_MS;
        return true;
    }
    return size < 0 && errno == EAGAIN;
}

static bool transmit(printer_link *self) {
    size_t rest = self->queue.size - self->sent,
           room = transport_room(&self->way, self->descriptor);
    ssize_t size =
        write(self->descriptor, self->queue.data + self->sent, rest < room ? rest : room);
    if (size < 0) /* ENOSPC is how a printer port says that paper is out */
        return errno == EAGAIN || errno == ENOSPC;
    self->sent += size;
    if (self->sent == self->queue.size)
        empty_queue(self);
    return true;
}

static bool can_transmit(const printer_link *self) {
    return self->queue.size && transport_room(&self->way, self->descriptor);
}

static void note_movement(printer_link *self) {
    size_t unsent = self->queue.size - self->sent + transport_unsent(self->descriptor);
    if (unsent != self->unsent)
        self->moved_ms = monotonic_ms();
    self->unsent = unsent;
}

static int milliseconds_to_wait(const printer_link *self) {
    int64_t now = monotonic_ms(), until = self->next_query_ms;
    if (self->descriptor < 0 && (self->way.kind == TRANSPORT_USB || !is_wanted(self)))
        return -1;
    if (self->descriptor < 0)
        until = self->next_try_ms;
    else if (!self->drained && !self->queue.size)
        until = now + DRAIN_MS;
    else if (self->deaf_until_ms > now && self->deaf_until_ms < until)
        until = self->deaf_until_ms;
    return until > now ? until - now : 0;
}

static void exchange(printer_link *self) {
    short wanted =
        (monotonic_ms() >= self->deaf_until_ms ? POLLIN : 0) | (can_transmit(self) ? POLLOUT : 0);
    struct pollfd waits[] = {{.fd = self->descriptor, .events = wanted},
                             {.fd = self->wake, .events = POLLIN}};
    int timeout = milliseconds_to_wait(self);
    if (self->queue.size && !(wanted & POLLOUT) && timeout > DRAIN_MS) /* DSR cannot be polled */
        timeout = DRAIN_MS;
    pthread_cond_broadcast(&self->changed);
    pthread_mutex_unlock(&self->lock);
    poll(waits, 2, timeout);
    eventfd_read(self->wake, &(eventfd_t){0});
    pthread_mutex_lock(&self->lock);

    short events = waits[0].revents;
    if ((events & ~POLLOUT && !receive(self, events)) || (events & POLLOUT && !transmit(self)))
        lose(self);
    else if (self->descriptor >= 0 && !self->drained && !self->queue.size) {
        self->drained = transport_drained(self->descriptor);
        self->taken |= self->drained && self->sending;
        self->sending &= !self->drained;
    }
    if (self->descriptor >= 0 && !self->drained)
        note_movement(self);
}

static void *run(void *link) {
    printer_link *self = link;
    block_signals();
    pthread_mutex_lock(&self->lock);
    while (!self->stopping) {
        if (self->descriptor >= 0 && (self->hang_up || (self->drained && !is_wanted(self))))
            disconnect(self, true);
        else if (self->descriptor < 0 && self->way.kind == TRANSPORT_USB && self->offered >= 0)
            connect_now(self);
        else if (self->descriptor < 0 && !milliseconds_to_wait(self))
            connect_now(self);
        else {
            if (self->descriptor >= 0)
                ask_status(self);
            exchange(self);
        }
    }
    pthread_mutex_unlock(&self->lock);
    return NULL;
}

static void release(printer_link *self) {
    if (self->descriptor >= 0)
        transport_discard(&self->way, self->descriptor);
    const int descriptors[] = {self->descriptor, self->offered, self->wake, self->closing};
    for (size_t i = 0; i < COUNT(descriptors); i++)
        if (descriptors[i] >= 0)
            close(descriptors[i]);
    empty_queue(self);
}

bool link_start(printer_link *self, platen_error *error) {
    pthread_condattr_t monotonic;
    pthread_condattr_init(&monotonic);
    pthread_condattr_setclock(&monotonic, CLOCK_MONOTONIC);
    pthread_cond_init(&self->changed, &monotonic);
    pthread_mutex_init(&self->lock, NULL);
    self->descriptor = self->offered = self->port_status = -1;
    self->wake = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    self->closing = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    int cause = self->wake < 0 || self->closing < 0
                    ? errno
                    : pthread_create(&self->thread, NULL, run, self);
    if (cause)
        release(self);
    return !cause || fail(error, "%s", strerror(cause));
}

void link_stop(printer_link *self) {
    pthread_mutex_lock(&self->lock);
    self->stopping = true;
    link_wake(self);
    eventfd_write(self->closing, 1);
    pthread_mutex_unlock(&self->lock);
    pthread_join(self->thread, NULL);
    release(self);
}
