/* Keeps a PJL printer fed, with a bounded number of sheets inside it, and waits for its reports.
 *
 * If it reports pages, all the sheets go in one PJL job. If it reports only a job's end, they go in
 * batches of a third of the bound, so that two are still inside when one is counted. If it reports
 * neither, they count when it has gone idle. Which it is shows only when it prints, so a wait in
 * which nothing comes out ends the PJL job; that also frees sheets that a duplexer is keeping. */
#include "../../common/support.h"
#include "pjl.h"
#include "state.h"

enum { FEWEST_FOR_ONE_JOB = 5, LOOK_EVERY_MS = 25, IDLE_QUERY_MS = 250, TRY_AGAIN_MS = 3600000 };

static uint32_t batch_size(const stream_engine *self) {
    return (self->most_inside + 2) / 3;
}

/* A printer that reports pages is allowed one stall, such as its warm-up. */
static bool sends_batches(const stream_engine *self) {
    const reporting_habits *habits = &self->count.habits;
    return !self->spoken.is_raw && !count_never_reports(&self->count) &&
           (self->most_inside < FEWEST_FOR_ONE_JOB || habits->lacks_pages ||
            self->stalls > habits->reports_pages);
}

bool is_batch_full(const stream_engine *self) {
    return sends_batches(self) && count_in_last_job(&self->count) >= batch_size(self);
}

static bool has_room(const stream_engine *self) {
    const sheet_count *count = &self->count;
    uint64_t most = self->most_inside;
    if (self->spoken.is_raw) /* its job cannot be ended early, so each stall lets more in */
        most = count->habits.lacks_pages || self->stalls > 31 ? UINT64_MAX : most << self->stalls;
    else if (!count->habits.reports_pages && !sends_batches(self) && !count_never_reports(count))
        most -= batch_size(self); /* in case this turns out to be the first batch */
    return count_inside(count) < most;
}

/* Where earlier pages may still be printing, the END of an empty job marks the last of them. */
void fence_off_earlier_jobs(stream_engine *self) {
    report *said = &self->link.said;
    sheet_count *count = &self->count;
    if (said->late_reports || monotonic_ms() - self->left_waiting_ms > TRY_AGAIN_MS)
        count->habits.left_waiting = false;
    said->late_reports = false;
    if (!self->overlaps || count_never_reports(count) ||
        !(said->busy || said->stray_reports || self->left_sheets))
        return;
    said->stray_reports = false;
    count->behind_others = true;
    count_open_job(count, ++self->encoder.document);
    pjl_start_job(&self->encoder.out, self->encoder.document);
    pjl_end_job(&self->encoder.out, self->encoder.document);
    send_encoded(self);
}

/* When things last happened, within one wait. */
typedef struct {
    int64_t moved_ms;  /* a sheet came out */
    int64_t active_ms; /* the printer had a reason not to be done */
    uint32_t out, reports, statuses;
} progress;

static void note_progress(const stream_engine *self, progress *last) {
    const printer_link *link = &self->link;
    bool stopped = link_is_stopped(link);
    if (last->out != self->count.out || (stopped && self->spoken.is_raw))
        last->moved_ms = monotonic_ms();
    if (stopped || link->said.busy || !link->taken || link->in_document ||
        last->reports != link->said.reports)
        last->active_ms = monotonic_ms();
    if (link->in_document)
        last->statuses = link->said.statuses;
    last->out = self->count.out;
    last->reports = link->said.reports;
}

static bool has_stalled(const stream_engine *self, const progress *last) {
    bool is_raw_and_reports = self->spoken.is_raw && self->count.habits.reports_pages;
    return self->link.in_document &&
           monotonic_ms() - last->moved_ms >= self->report_wait_ms / (is_raw_and_reports ? 1 : 2);
}

/* A printer that ends its jobs is believed when it does not: then the sheets are not out. */
static bool is_past_waiting_for(const stream_engine *self, const progress *last) {
    const sheet_count *count = &self->count;
    bool is_promised = count_inside(count) && count->started && !count->habits.left_waiting;
    return monotonic_ms() - last->active_ms >= self->report_wait_ms * (is_promised ? 2 : 1) &&
           (!count_inside(count) ||
            (self->confirm != CONFIRM_ALWAYS && !count->habits.reports_ends));
}

/* Does what a wait calls for by now, if anything. */
static platen_result move_on(stream_engine *self, progress *last) {
    printer_link *link = &self->link;
    sheet_count *count = &self->count;
    bool is_idle = link->taken && !link->said.busy && !link_is_stopped(link);
    bool goes_by_status = count_never_reports(count) && self->confirm != CONFIRM_ALWAYS;
    if (goes_by_status && link->in_document && !self->spoken.is_raw)
        return end_document(self);
    if (goes_by_status && is_idle && link->in_document) {
        count->out++; /* raw bytes leave no place to ask */
    } else if (goes_by_status && is_idle && last->statuses != link->said.statuses) {
        count->out += count_inside(count);
    } else if (has_stalled(self, last)) {
        last->moved_ms = monotonic_ms();
        self->stalls += !link_is_stopped(link);
        return self->spoken.is_raw ? PLATEN_OK : end_document(self);
    } else if (is_past_waiting_for(self, last)) {
        count->habits.left_waiting = true;
        self->left_waiting_ms = monotonic_ms();
        count->out += count_inside(count);
    }
    return PLATEN_OK;
}

static bool is_over(const stream_engine *self, sheet_wait wait) {
    const sheet_count *count = &self->count;
    if (wait == FOR_ROOM)
        return has_room(self);
    return !count_inside(count) &&
           (wait == WHILE_THEY_COME || !count_expects_end(count) || link_outcome(self));
}

static bool have_stopped_coming(const stream_engine *self, const progress *last) {
    const sheet_count *count = &self->count;
    bool needs_the_end = count->habits.lacks_pages || count_never_reports(count);
    return link_is_stopped(&self->link) || has_stalled(self, last) ||
           (self->link.in_document && needs_the_end && self->spoken.is_raw);
}

platen_result await_sheets(stream_engine *self, sheet_wait wait) {
    printer_link *link = &self->link;
    int64_t now = monotonic_ms();
    progress last = {now, now, self->count.out, link->said.reports, link->said.statuses};
    platen_result result = PLATEN_OK;
    while (!result && !self->count.discarded && !is_over(self, wait)) {
        if (!link->awaiting) {
            int every = self->report_wait_ms / 10;
            link->awaiting = true;
            link->awaiting_query_ms =
                count_never_reports(&self->count) && every > IDLE_QUERY_MS ? IDLE_QUERY_MS : every;
            link->next_query_ms = now + link->awaiting_query_ms;
            link_wake(link);
        }
        note_progress(self, &last);
        if ((result = link_outcome(self)))
            break;
        if (wait == WHILE_THEY_COME && have_stopped_coming(self, &last))
            break;
        /* In the middle of a sheet that will not be completed, nothing more can be sent. */
        if (wait != WHILE_THEY_COME || !link->in_document)
            result = move_on(self, &last);
        if (!result && !is_over(self, wait))
            link_wait(link, monotonic_ms() + LOOK_EVERY_MS);
    }
    link->awaiting = false;
    return self->count.discarded ? fail_as_discarded(self) : result;
}
