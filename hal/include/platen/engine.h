/* The print engine. A driver is a shared library that exports `platen_engine_driver`.
 *
 * Platen calls start_job, then for each side start_side, the lines from top to bottom, and
 * end_side, then end_job: one call at a time, from any thread, and each may block. `status`,
 * `interrupt` and `control` may be called at any moment beside those, and return promptly.
 *
 * A sheet counts as printed when end_side returns PLATEN_OK for its last side. After any other
 * result Platen calls end_job, and later starts again from the front of that sheet. So an engine
 * that keeps a sheet through a fault, and prints it afterwards by itself, should not return: it
 * shows the fault in its status, and Platen waits for as long as that lasts.
 *
 * An engine that reaches its speed only with several sheets inside it supplies `sheets_out` and
 * `finish`. In a job marked `overlaps`, its end_side returns PLATEN_OK once it has taken the sheet
 * and has room for the next, and only `sheets_out` counts. Platen later starts again from the first
 * sheet that was not counted, so no call should return for a fault that those sheets will outlast.
 *
 * Structures only grow at the end, and `abi` tells Platen how much of them a driver knows. */
#ifndef PLATEN_ENGINE_H
#define PLATEN_ENGINE_H

#include "common.h"

#define PLATEN_ENGINE_ABI 2
#define PLATEN_MAX_TRAYS 16
#define PLATEN_MAX_SUPPLIES 16

typedef enum { PLATEN_BLACK_1, PLATEN_SGRAY_8, PLATEN_SRGB_8 } platen_pixels;
typedef enum { PLATEN_ONE_SIDED, PLATEN_LONG_EDGE, PLATEN_SHORT_EDGE } platen_duplex;

typedef enum {
    PLATEN_JAM = 1,
    PLATEN_COVER_OPEN = 2,
    PLATEN_MEDIA_EMPTY = 4, /* the tray that the sheet needs, or all of them */
    PLATEN_SUPPLY_LOW = 8,  /* a warning: printing goes on */
    PLATEN_SUPPLY_EMPTY = 16,
    PLATEN_OUTPUT_FULL = 32,
    PLATEN_OFFLINE = 64,
    PLATEN_OTHER_FAULT = 128,
    PLATEN_MARKS_CLIPPED = 256 /* a warning: the last sheet had marks out of the engine's reach */
} platen_condition;

typedef struct {
    uint32_t id;
    const char *name; /* UTF-8 from a client: never put it into a printer language unescaped */
    const char *user;
    /* From ABI 2. */
    bool overlaps; /* sheets may be inside the engine while the next are sent */
} platen_job;

typedef struct {
    uint32_t width, height, bytes_per_line, dpi; /* the whole sheet, margins included */
    platen_pixels pixels;
    platen_duplex duplex;
    bool back;              /* the second side of a two-sided sheet */
    bool flip_x, flip_y;    /* how the lines were mirrored, as the board's sheet-back asks */
    const char *media;      /* a PWG 5101.1 size name */
    const char *media_type; /* this and the next three are IPP keywords */
    const char *source;
    const char *output_bin;
    const char *finishings;             /* separated by commas; empty for none */
    bool ends_set;                      /* finish the sheets gathered so far, this one included */
    uint32_t media_width, media_length; /* hundredths of a millimetre */
    uint32_t quality;                   /* 3 draft, 4 normal, 5 high */
    bool continued;                     /* on a roll: the next sheet has more of this page */
    /* From ABI 2. */
    uint32_t feed_dpi;   /* down the side; `dpi` is across it. Equal, unless the board lists both */
    uint32_t margins[4]; /* around the imageable area: left, top, right, bottom, as media_width */
} platen_side;

typedef struct {
    uint32_t conditions; /* platen_condition bits */
    /* Percentages in the board file's order. Platen presets them to -1, for unknown. */
    int8_t trays[PLATEN_MAX_TRAYS];
    int8_t supplies[PLATEN_MAX_SUPPLIES];
    char message[160]; /* optional: why the last call failed, or what is wrong, for a person */
} platen_engine_status;

typedef struct {
    uint32_t abi;
    /* Returns the `engine` of the other calls, or NULL with the cause in `error`. */
    void *(*open)(const platen_option *options, platen_error *error);
    void (*close)(void *engine);
    platen_result (*start_job)(void *engine, const platen_job *job);
    platen_result (*start_side)(void *engine, const platen_side *side);
    /* Supply one of these two. write_line gets plain pixels, to be printed `repeat` times.
     * write_packed gets whole lines in PWG Raster's run-length form, already checked. */
    platen_result (*write_line)(void *engine, const uint8_t *line, uint32_t repeat);
    platen_result (*write_packed)(void *engine, const uint8_t *lines, size_t size);
    platen_result (*end_side)(void *engine);
    /* Drops a sheet that is not complete. Of the sheets inside, it stops those that it can, and
     * waits for the others while they keep coming out. */
    platen_result (*end_job)(void *engine);
    void (*status)(void *engine, platen_engine_status *status);
    /* Makes the blocked call, and those after it, return PLATEN_INTERRUPTED. start_job and end_job
     * begin by forgetting it; Platen repeats it until the call that it wants back has returned. */
    void (*interrupt)(void *engine);
    /* Optional: a command of the driver's own, such as the virtual engine's "jam". */
    platen_result (*control)(void *engine, const char *command);
    /* From ABI 2; optional, but both or neither. sheets_out is how many sheets have come out since
     * start_job. It may be called at any moment, and holds after end_job. `finish` follows a job's
     * last sheet, and returns PLATEN_OK when all of them are out. */
    uint32_t (*sheets_out)(void *engine);
    platen_result (*finish)(void *engine);
} platen_engine_ops;

PLATEN_EXPORT const platen_engine_ops platen_engine_driver;

#endif
