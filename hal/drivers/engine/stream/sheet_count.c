#include "sheet_count.h"

#include <stdlib.h>

/* A sheet's PJL job, and the totals of that job up to and including the sheet. */
typedef struct {
    uint32_t job, sheets, sides, inked;
} sent_sheet;

static uint32_t sent(const sheet_count *self) {
    return self->sheets.size / sizeof(sent_sheet);
}

static const sent_sheet *sheet_at(const sheet_count *self, uint32_t index) {
    return (const sent_sheet *)self->sheets.data + index;
}

static sent_sheet totals_of(const sheet_count *self, uint32_t job) {
    for (uint32_t index = sent(self); index--;)
        if (sheet_at(self, index)->job - self->first_job <= job - self->first_job)
            return sheet_at(self, index)->job == job ? *sheet_at(self, index)
                                                     : (sent_sheet){.job = job};
    return (sent_sheet){.job = job};
}

static void count_up_to(sheet_count *self, uint32_t job, uint32_t page) {
    while (count_inside(self) && sheet_at(self, self->out)->job == job &&
           sheet_at(self, self->out)->sides <= page)
        self->out++;
}

void count_reset(sheet_count *self, bool wraps_jobs) {
    if (sent(self))
        self->habits.last_sides = count_inside(self) ? 0 : sheet_at(self, self->out - 1)->sides;
    free(self->sheets.data);
    *self = (sheet_count){.habits = self->habits, .wraps_jobs = wraps_jobs};
}

void count_open_job(sheet_count *self, uint32_t job) {
    if (!self->jobs++)
        self->first_job = job;
    self->last_job = job;
    self->ended = false;
}

bool count_add_sheet(sheet_count *self, uint32_t sides, uint32_t inked) {
    sent_sheet sheet = totals_of(self, self->last_job);
    sheet.sheets++;
    sheet.sides += sides;
    sheet.inked += inked;
    put(&self->sheets, &sheet, sizeof sheet);
    count_up_to(self, self->page_job, self->page); /* its bytes may have gone with an earlier one */
    return !self->sheets.out_of_memory;
}

uint32_t count_inside(const sheet_count *self) {
    return sent(self) - self->out;
}

uint32_t count_in_last_job(const sheet_count *self) {
    return totals_of(self, self->last_job).sheets;
}

bool count_expects_end(const sheet_count *self) {
    const reporting_habits *habits = &self->habits;
    return sent(self) && !self->ended && !habits->left_waiting &&
           (self->started || habits->reports_ends);
}

bool count_never_reports(const sheet_count *self) {
    return self->habits.left_waiting && !self->habits.reports_pages && !self->habits.reports_ends;
}

bool count_is_ours(const sheet_count *self, uint32_t job) {
    return self->jobs && job - self->first_job <= self->last_job - self->first_job;
}

static bool may_be_ours(const sheet_count *self, uint32_t job, uint32_t page) {
    const reporting_habits *habits = &self->habits;
    bool ends_jobs = habits->reports_ends || (habits->reports_starts && !habits->left_waiting);
    if (!self->jobs || (habits->reports_starts && !self->started) ||
        (self->behind_others && ends_jobs))
        return false;
    if (!self->wraps_jobs && page > totals_of(self, job).sides)
        return false;
    if (self->page && self->page_job == job)
        return page > self->page;
    /* Some printers report a two-sided sheet only once. */
    bool two_sided = !count_inside(self) || sheet_at(self, self->out)->sides == 2;
    return page == 1 || (page == 2 && two_sided && self->foreign_page != 1);
}

/* Whether a job's first report follows on from the last of a job that was reported in full. */
static bool numbers_on(const sheet_count *self, uint32_t job, uint32_t number) {
    const sent_sheet *last_out = self->out ? sheet_at(self, self->out - 1) : NULL;
    uint32_t sides = last_out ? last_out->sides : self->habits.last_sides;
    return !self->foreign_page && !(last_out && last_out->job == job) && sides &&
           number == self->habits.last_number + 1 && number > sides;
}

static int64_t page_offset(const sheet_count *self, uint32_t job, uint32_t number) {
    if (!self->page || self->page_job != job)
        return numbers_on(self, job, number) ? 1 - (int64_t)number : 0;
    bool starts_again = self->wraps_jobs && number == 1 && self->habits.last_number > 1;
    return starts_again && self->page_offset >= 0 ? self->page : self->page_offset;
}

bool count_hear_page(sheet_count *self, uint32_t number) {
    uint32_t job = count_inside(self) ? sheet_at(self, self->out)->job : self->last_job;
    int64_t offset = page_offset(self, job, number), page = number + offset;
    self->habits.last_number = number;
    if (page < 1 || page > UINT32_MAX || !may_be_ours(self, job, page)) {
        self->foreign_page = number;
        return false;
    }
    self->page_offset = offset;
    self->habits.reports_pages = true;
    self->habits.lacks_pages = false;
    self->page_job = job;
    self->page = page;
    self->foreign_page = 0;
    count_up_to(self, job, page);
    return true;
}

void count_hear_start(sheet_count *self) {
    self->started = self->habits.reports_starts = true;
}

/* A printer may leave blank sides out of its total, or count sheets. */
static bool falls_short(sent_sheet totals, long pages) {
    return pages >= 0 && totals.sheets && pages != totals.sheets &&
           (!pages || pages < totals.inked);
}

void count_hear_end(sheet_count *self, uint32_t job, long pages) {
    if (self->discarded)
        return;
    sent_sheet totals = totals_of(self, job);
    /* Pages that were reported are out, whatever the total says. */
    if (pages >= 0 && self->page_job == job && pages < self->page)
        pages = self->page;
    /* An inner job's EOJ has set the printer's total back to nothing. */
    self->discarded = !self->wraps_jobs && falls_short(totals, pages);
    self->habits.reports_ends = true;
    self->habits.lacks_pages |= totals.sheets && !self->habits.reports_pages && !self->foreign_page;
    self->behind_others = false;
    self->foreign_page = 0;
    self->ended |= job == self->last_job;
    while (count_inside(self) &&
           sheet_at(self, self->out)->job - self->first_job < job - self->first_job)
        self->out++;
    count_up_to(self, job, self->discarded ? pages : UINT32_MAX);
}
