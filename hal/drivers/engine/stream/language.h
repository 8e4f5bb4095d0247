/* A page language: how sheets are encoded, and what the printer's answers mean. No I/O here.
 * Each sheet is complete in itself, so that one can be sent again after the link has broken. */
#ifndef PLATEN_LANGUAGE_H
#define PLATEN_LANGUAGE_H

#include <platen/engine.h>

enum { WIDEST_LINE = 4096 }; /* bytes of black_1: more than a metre at 600 dpi */

typedef struct {
    uint8_t *data;
    size_t size, capacity;
    bool out_of_memory;
} buffer;

void put(buffer *out, const void *data, size_t size);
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

typedef struct {
    language_settings settings;
    buffer out;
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

/* What the printer has said since the link was made. */
typedef struct {
    bool answered;
    uint32_t conditions;
    char display[64];
    uint32_t sheet; /* the one that Platen waits for, and then what became of it */
    enum { SHEET_PENDING, SHEET_PRINTED, SHEET_DISCARDED } fate;
    uint32_t idle_answers, first_half; /* ZPL */
    bool busy;
    uint32_t etb_counter; /* Star */
    size_t heard_size;
    char heard[512]; /* the answer that is arriving */
} report;

typedef struct {
    const char *greeting; /* sent on a new link, to turn status reports on; NULL if it has none */
    const char *query;    /* sent now and then, while the printer is stopped or `polled` */
    bool polled;
    /* Sets `left` and `width`. Returns NULL, or why it cannot print the side. */
    const char *(*start_side)(encoder *self);
    /* Encodes `self->line`. NULL for a language that takes PWG Raster's runs as they are. */
    void (*write_line)(encoder *self);
    void (*end_side)(encoder *self);
    void (*hear)(report *said, uint8_t byte);
} language;

extern const language PWG, PCL, ZPL, ESCPOS;
extern const language TSPL, STAR;

/* These return NULL, or what is wrong. */
const char *encode_start(encoder *self, const language *spoken, const platen_side *side);
const char *encode_lines(encoder *self, const language *spoken, const uint8_t *lines, size_t size);
const char *encode_end(encoder *self, const language *spoken);

void encode_release(encoder *self); /* forgets what was not sent */

/* For the languages. */
bool ends_sheet(const platen_side *side);
size_t line_size(const encoder *self);
size_t inked_size(const encoder *self); /* without the blank bytes at the line's end */
void centre_on_head(encoder *self);
/* Collects bytes up to `last`. Returns true when `said->heard` is a whole answer, as a string. */
bool collect(report *said, uint8_t byte, uint8_t last);

#endif
