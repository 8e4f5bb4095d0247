/* The link to a printer. Its thread alone does I/O: it connects, sends, listens and asks for the
 * status, so that the engine's calls only ever wait on `changed`, and can always be interrupted. */
#ifndef PLATEN_LINK_H
#define PLATEN_LINK_H

#include <pthread.h>

#include "language.h"
#include "transport.h"

enum { ANSWER_MS = 2000 }; /* a printer that has not answered its greeting by then never will */

typedef struct {
    transport way;
    const language *spoken;
    bool reads_port_status;
    int patience_ms; /* after which silence, or taking no data, is a fault */
    pthread_t thread;
    int wake, closing; /* eventfds */

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t changed;

    /* Set by the engine, which then calls link_wake. */
    bool in_job; /* TCP is held only for a job or a fault, since printers serve one host at once */
    bool in_sheet;    /* part of a sheet is queued: a query now would land inside it */
    bool in_document; /* a query now would end it */
    bool sending;  /* the queue has the engine's bytes, and `taken` will say when they are gone */
    bool awaiting; /* a sheet's fate */
    int awaiting_query_ms; /* how often to ask meanwhile, if the language is not polled anyway */
    bool hang_up;
    bool one_way; /* it is never read, so it is asked nothing */
    int offered;  /* a descriptor from the USB side, or -1 */
    buffer queue;

    /* Set by the thread. */
    int descriptor; /* -1 while there is no link */
    uint32_t generation;
    int64_t connected_ms, next_try_ms, next_query_ms, deaf_until_ms;
    int64_t asked_ms; /* of the oldest poll that is unanswered, or 0 */
    int64_t moved_ms; /* when `unsent` last changed */
    size_t sent, unsent;
    bool has_answered; /* a poll, on this or an earlier TCP connection */
    bool drained;      /* the printer has taken all of the queue */
    bool taken;        /* and did so, with the engine's bytes in it, before the link was lost */
    bool is_new;       /* until the engine has passed that on */
    bool stopping;
    int port_status;
    platen_error trouble; /* why the printer cannot be reached, or empty */
    report said;
} printer_link;

bool link_start(printer_link *self, platen_error *error);
void link_stop(printer_link *self);

/* These need the lock. */
void link_wake(printer_link *self);
void link_queue(printer_link *self, const void *data, size_t size);
void link_wait(printer_link *self, int64_t until_ms); /* for a change; 0 for no limit */
uint32_t link_conditions(const printer_link *self);
bool link_is_stopped(const printer_link *self);
const char *link_hold_up(const printer_link *self); /* a fault that it cannot report, or "" */

#endif
