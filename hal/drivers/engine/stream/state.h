/* The stream engine's state, and the steps that its calls share. Each step needs the link's lock.
 */
#ifndef PLATEN_STREAM_STATE_H
#define PLATEN_STREAM_STATE_H

#include "link.h"
#include "sheet_count.h"

enum { CONFIRM_NEVER, CONFIRM_ALWAYS, CONFIRM_IF_IT_ANSWERS };

typedef struct {
    printer_link link;
    language spoken;
    encoder encoder;
    int confirm;
    bool uses_pjl;
    long most_inside, report_wait_ms;
    /* Under the link's lock. */
    buffer ppd[PPD_PARTS]; /* for the next sheet */
    sheet_count count;
    uint32_t generation; /* of the link that the job began on */
    /* The last generation, plus one, that had a document, and that was greeted a second time. */
    uint32_t used_link, greeted_link;
    int64_t left_waiting_ms;
    uint32_t stalls; /* how often in this job no sheet has come out for long */
    uint32_t inked;  /* sides of this sheet */
    bool overlaps, interrupted, clipped;
    bool may_have_woken;  /* the last job may have been firmware */
    bool finishing_sheet; /* the link is sending the rest of a cancelled one */
    bool left_sheets;     /* the last job ended with sheets inside */
    const char *failure;
} stream_engine;

/* sending.c */
platen_result link_outcome(const stream_engine *self);
/* Hands what has been encoded to the link. */
platen_result send_encoded(stream_engine *self);
platen_result await_taken(stream_engine *self);
platen_result end_document(stream_engine *self);
platen_result fail_as_discarded(stream_engine *self);

/* pacing.c, for a printer whose PJL reports count the sheets. */
void fence_off_earlier_jobs(stream_engine *self);
bool is_batch_full(const stream_engine *self);
typedef enum { FOR_ROOM, FOR_THE_LAST, WHILE_THEY_COME } sheet_wait;
platen_result await_sheets(stream_engine *self, sheet_wait wait);

#endif
