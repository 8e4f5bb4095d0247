#include "pjl.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../common/support.h"
#include "sheet_count.h"

#define REPORTS_ON "@PJL USTATUS DEVICE=ON\r\n@PJL USTATUS JOB=ON\r\n@PJL USTATUS PAGE=ON\r\n"
#define JOB_NAME "\"Platen job "

enum { WARMING_UP = 10003, CANCELING = 10007, PROCESSING = 10023, DATA_RECEIVED = 10024 };
enum { LONGEST_ROW = 2400 }; /* bytes: A3 at 1200 dpi, packed at its worst */

void pjl_start_job(buffer *out, uint32_t job) {
    put_text(out, "%s@PJL JOB NAME=" JOB_NAME "%u\"\r\n" REPORTS_ON, UEL, job);
}

void pjl_enter_language(buffer *out, const char *name) {
    if (name)
        put_text(out, "@PJL ENTER LANGUAGE=%s\r\n", name);
    else
        put_string(out, UEL);
}

void pjl_end_job(buffer *out, uint32_t job) {
    put_text(out, "%s@PJL EOJ NAME=" JOB_NAME "%u\"\r\n%s", UEL, job, UEL);
}

void pjl_flush_parser(buffer *out) {
    for (size_t size = 0; size < LONGEST_ROW; size += strlen(UEL))
        put_string(out, UEL);
}

static uint32_t conditions_of(long code, bool online) {
    if (code == 10006 || (code == 40038 && online))
        return PLATEN_SUPPLY_LOW;
    if (code == 10002 || code == 40079)
        return PLATEN_OFFLINE;
    if (code == 40010 || code == 40038)
        return PLATEN_SUPPLY_EMPTY;
    if (code == 40019 || (code / 1000 == 15 && !online))
        return PLATEN_OUTPUT_FULL;
    if (code == 40021)
        return PLATEN_COVER_OPEN;
    if (code == 40022 || code / 1000 == 42 || code / 1000 == 44)
        return PLATEN_JAM;
    if (code / 1000 == 41)
        return PLATEN_MEDIA_EMPTY;
    /* Other codes only inform, 40000 is sleep, and a printer that stays online goes on. */
    return (code > 40000 || code / 1000 == 30) && !online ? PLATEN_OTHER_FAULT : 0;
}

/* What follows `key` and an equals sign, or NULL. Brother's manual has spaces around the sign. */
static const char *value_of(const char *answer, const char *key) {
    const char *value = strstr(answer, key);
    if (!value)
        return NULL;
    value += strlen(key);
    value += strspn(value, " ");
    return *value == '=' ? value + 1 + strspn(value + 1, " ") : NULL;
}

static void hear_device(report *said, const char *answer) {
    const char *number = value_of(answer, "CODE"), *display = value_of(answer, "DISPLAY"),
               *online = value_of(answer, "ONLINE");
    if (!number)
        return;
    long code = strtol(number, NULL, 10);
    said->statuses++;
    said->conditions = conditions_of(code, online && after(online, "TRUE"));
    said->busy =
        code == WARMING_UP || code == CANCELING || code == PROCESSING || code == DATA_RECEIVED;
    said->display[0] = 0;
    if (display)
        sscanf(display, "\"%63[^\"]", said->display);
    /* This is all that a printer without job reports says of its Cancel key. */
    sheet_count *count = said->count;
    if (code == CANCELING && count && count_inside(count) && !count->behind_others &&
        !count->habits.reports_starts && !count->habits.reports_ends)
        count->discarded = true;
}

static void note_stray(report *said, bool is_late) {
    said->stray_reports = true;
    said->late_reports |= is_late;
}

static void hear_job(report *said, const char *answer) {
    sheet_count *count = said->count;
    const char *name = value_of(answer, "NAME"), *pages = value_of(answer, "PAGES"),
               *result = value_of(answer, "RESULT"), *number = name ? after(name, JOB_NAME) : NULL;
    const char *event = answer + strspn(answer, " \r\n");
    uint32_t job = number ? strtoul(number, NULL, 10) : 0;
    bool canceled = after(event, "CANCEL") || (result && strstr(result, "CANCEL"));
    bool ours = count && number && count_is_ours(count, job);
    /* A cancel need not name its job, and names the inner one of two. */
    bool within_ours = count && count->started && !count->ended && !count->behind_others &&
                       (!name || count->wraps_jobs);
    if (canceled && (ours || within_ours))
        count->discarded = true;
    else if (ours && after(event, "START"))
        count_hear_start(count);
    else if (ours && after(event, "END"))
        count_hear_end(count, job, pages ? strtol(pages, NULL, 10) : -1);
    else if (!within_ours)
        note_stray(said, number);
    said->reports++;
}

static void hear_page(report *said, const char *answer) {
    char *end;
    unsigned long page = strtoul(answer, &end, 10);
    if (end == answer) /* some printers repeat the command that turned these on */
        return;
    said->reports++;
    if (!said->count || said->count->discarded || !count_hear_page(said->count, page))
        note_stray(said, page == 1);
}

static void hear(report *said, uint8_t byte) {
    /* PostScript's messages come this way too, with no form feed after them. */
    if (byte == '@' && said->heard_size > sizeof said->heard / 2)
        said->heard_size = 0;
    const char *answer = collect(said, byte, '\f') ? strstr(said->heard, "@PJL") : NULL, *rest;
    if (!answer)
        return;
    said->answered = true;
    if ((rest = after(answer, "@PJL USTATUS JOB")))
        hear_job(said, rest);
    else if ((rest = after(answer, "@PJL USTATUS PAGE")))
        hear_page(said, rest);
    else
        hear_device(said, answer);
}

void pjl_add_status(language *spoken) {
    spoken->greeting = UEL "@PJL\r\n" REPORTS_ON "@PJL INFO STATUS\r\n" UEL;
    spoken->query = UEL "@PJL\r\n@PJL INFO STATUS\r\n" UEL;
    spoken->hear = hear;
}
