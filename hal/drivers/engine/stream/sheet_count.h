/* Which of a job's sheets have come out, by what a PJL printer reports. No I/O here.
 *
 * The sheets travel in one or more PJL jobs, each named by a number. In HP's PJL Technical
 * Reference, a PAGE report counts the sides that are out since JOB, and an END report comes when
 * every page before EOJ is out. PAGE reports name no job, and those of an earlier job can follow
 * our START. So they count only in sequence, and not while the END of an empty job that was sent
 * ahead is still due. A printer that counts fewer sides than were sent is put right by END.
 * Two other numberings are followed: one that goes on from the job before, and one that starts
 * again at each PJL job within a filter's bytes. */
#ifndef PLATEN_SHEET_COUNT_H
#define PLATEN_SHEET_COUNT_H

#include "language.h"

/* What the printer has shown that it does. It outlasts jobs and links. */
typedef struct {
    bool reports_starts, reports_pages, reports_ends;
    bool lacks_pages;     /* it has ended a job without reporting a page */
    bool left_waiting;    /* it went idle with a report still due */
    uint32_t last_number; /* in a PAGE report */
    uint32_t last_sides;  /* of the last PJL job of the job before, if all of it came out */
} reporting_habits;

struct sheet_count {
    reporting_habits habits;
    /* The rest is about one job of Platen's. */
    bool wraps_jobs; /* the bytes may hold PJL jobs of their own */
    buffer sheets;   /* a record of each that was sent */
    uint32_t out;
    uint32_t first_job, last_job, jobs;
    bool started, ended; /* the printer has begun one of them, and is done with the last */
    bool behind_others;  /* earlier pages may still come out */
    bool discarded;      /* by the printer, or by a person at its panel */
    uint32_t page, page_job, foreign_page;
    int64_t page_offset; /* from the printer's number to the side's place in `page_job` */
};

void count_reset(sheet_count *self, bool wraps_jobs);
void count_open_job(sheet_count *self, uint32_t job);
/* `inked` is the sides that are known not to be blank. Returns false when out of memory. */
bool count_add_sheet(sheet_count *self, uint32_t sides, uint32_t inked);

uint32_t count_inside(const sheet_count *self);
uint32_t count_in_last_job(const sheet_count *self);
bool count_expects_end(const sheet_count *self);
bool count_never_reports(const sheet_count *self);
bool count_is_ours(const sheet_count *self, uint32_t job);

/* The printer's reports. `pages` is negative if it gave none. */
bool count_hear_page(sheet_count *self, uint32_t number); /* returns whether it is ours */
void count_hear_start(sheet_count *self);
void count_hear_end(sheet_count *self, uint32_t job, long pages);

#endif
