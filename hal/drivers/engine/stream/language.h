/* A page language: how sheets are encoded, and what the printer's answers mean. No I/O here.
 *
 * In most languages sheets travel in a document, which has a start and an end, and may be wrapped
 * in a PJL job. Any sheet can begin one, so that it can be sent again after the link has broken. */
#ifndef PLATEN_LANGUAGE_H
#define PLATEN_LANGUAGE_H

#include <platen/engine.h>

enum { WIDEST_LINE = 4096 }; /* bytes of black_1: more than a metre at 600 dpi */

typedef struct {
    uint8_t *data;
    size_t size, capacity;
    bool out_of_memory;
} buffer;

/* Adds `size` bytes for the caller to fill. Returns NULL when out of memory. */
uint8_t *extend(buffer *out, size_t size);
void put(buffer *out, const void *data, size_t size);
void put_string(buffer *out, const char *text);
/* For at most 255 bytes. */
void put_text(buffer *out, const char *format, ...) __attribute__((format(printf, 2, 3)));

typedef enum { PCL_NONE, PCL_PACKBITS, PCL_DELTA, PCL_BEST } pcl_compression;

/* How a label printer finds the next label. TRACKING_PRINTER leaves it as it is set. */
typedef enum {
    TRACKING_AUTO,
    TRACKING_GAP,
    TRACKING_MARK,
    TRACKING_CONTINUOUS,
    TRACKING_PRINTER
} media_tracking;

typedef struct {
    int compression; /* a pcl_compression */
    int cut, trim;
    long head_width; /* dots, centred on the paper; 0 for all of it */
    int tracking;    /* a media_tracking */
    long gap_mm;
} language_settings;

/* PostScript: the commands that a PPD has for the job and for the sheet. */
enum { PPD_JCL, PPD_PROLOG, PPD_SETUP, PPD_PARTS };

/* What the printer has had from this link before a document. */
typedef enum { AFTER_NOTHING, AFTER_A_DOCUMENT, AFTER_ANYTHING } link_history;

typedef struct {
    language_settings settings;
    buffer out;
    buffer ppd[PPD_PARTS];
    bool in_pjl; /* documents are wrapped in PJL jobs */
    link_history history;
    bool in_document;
    uint32_t document;       /* differs from document to document, and names the PJL job */
    uint32_t document_sides; /* of whole sheets */
    buffer opening, setup;   /* the settings that the document began with, and the last sheet's */
    bool inked;              /* the side is known not to be blank */
    platen_side side;
    uint32_t sheet;       /* differs from sheet to sheet */
    bool first_in_job;    /* of the sides */
    uint32_t left, width; /* the dots of each line that the printer takes */
    bool clipped;         /* the sheet has ink beside the head */
    bool continues;       /* the side before was `continued` */
    uint32_t rows;        /* taken so far */
    uint32_t blank_rows;  /* taken, and not yet sent */
    uint32_t band_rows;   /* ZPL: the rows that the graphic field still lacks */
    buffer band;          /* ESC/POS: rows that wait for their header */
    int mode;             /* PCL: the compression in force */
    uint8_t line[WIDEST_LINE], previous[WIDEST_LINE];
} encoder;

typedef struct sheet_count sheet_count;

/* What the printer has said since the link was made. */
typedef struct {
    bool answered;
    uint32_t conditions;
    char display[64];
    uint32_t sheet; /* the one that Platen waits for, and then what became of it */
    enum { SHEET_PENDING, SHEET_PRINTED, SHEET_DISCARDED } fate;
    uint32_t idle_answers, first_half; /* ZPL */
    bool busy;
    uint32_t errors;      /* ZPL: the conditions in the last answer to ~HQES */
    uint32_t etb_counter; /* Star */
    size_t heard_size;
    char heard[512]; /* the answer that is arriving */
    /* PJL */
    sheet_count *count;         /* takes the reports, during a job */
    uint32_t statuses, reports; /* how many it has given of its state, and of jobs and pages */
    bool stray_reports;         /* some were not about the sheets inside */
    bool late_reports;          /* some of those would have counted, had they come in time */
} report;

typedef struct {
    const char *greeting; /* sent on a new link, to turn status reports on; NULL if it has none */
    const char *query;    /* sent now and then, while the printer is stopped or `polled` */
    bool polled;
    bool is_raw; /* what it is given are the printer's own bytes, which end anywhere */
    bool takes_unequal_resolutions;
    const char *pjl_name; /* for ENTER LANGUAGE */
    /* A sheet for which these lines change begins a new document. Optional. */
    void (*put_pjl_settings)(const encoder *self, const platen_side *side, buffer *out);
    /* NULL for a language whose sheets stand alone. The end is optional. */
    void (*start_document)(encoder *self);
    void (*end_document)(encoder *self);
    /* Sets `left` and `width`. Returns NULL, or why it cannot print the side. */
    const char *(*start_side)(encoder *self);
    /* Encodes `self->line`. NULL for a language that has `write_runs`. */
    void (*write_line)(encoder *self);
    /* Takes a checked line of any pixels in PWG Raster's form, from its repeat count on. */
    void (*write_runs)(encoder *self, const uint8_t *runs, size_t size);
    void (*end_side)(encoder *self);
    void (*hear)(report *said, uint8_t byte);
} language;

extern const language RAW, POSTSCRIPT;
extern const language PWG, PCL, ZPL, ESCPOS;
extern const language TSPL, STAR;

/* These return NULL, or what is wrong. */
const char *encode_start(encoder *self, const language *spoken, const platen_side *side);
const char *encode_lines(encoder *self, const language *spoken, const uint8_t *lines, size_t size);
const char *encode_end(encoder *self, const language *spoken);

/* Whether the sheet that `side` begins can join the open document. */
bool encode_fits_document(const encoder *self, const language *spoken, const platen_side *side);
void encode_end_document(encoder *self, const language *spoken);

void encode_release(encoder *self); /* forgets what was not sent, and the document */

/* For the languages. */
bool ends_sheet(const platen_side *side);
size_t line_size(const encoder *self);
size_t inked_size(const encoder *self); /* without the blank bytes at the line's end */
void centre_on_head(encoder *self);
/* Takes over `setup`. Choosing paper again would slow a printer, or empty its duplexer. */
void put_setup_if_changed(encoder *self, buffer setup);
/* Collects bytes up to `last`. Returns true when `said->heard` is a whole answer, as a string. */
bool collect(report *said, uint8_t byte, uint8_t last);

#endif
