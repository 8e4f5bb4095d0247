/* The virtual engine's paper: each side is FOLDER/job-ID/NNNN.pwg, one upright page of PWG Raster.
 * Sides are drafted under hidden names, and a sheet's sides get their real ones together.
 * A function that returns false leaves the cause in errno; EINVAL means that the lines were bad. */
#ifndef PLATEN_TRAY_H
#define PLATEN_TRAY_H

#include <limits.h>
#include <platen/engine.h>
#include <stdio.h>

typedef struct {
    char folder[PATH_MAX - 64];
    uint32_t job, last_number;
    bool has_front;

    platen_side side;
    FILE *draft;
    uint32_t rows;
    uint8_t *scratch; /* for turning a side upright: a line, its mirror image, and its runs */
    FILE *reversed;   /* the lines of a side that came bottom first, each followed by its size */
} tray;

bool tray_open(tray *self, const char *folder);
void tray_start_job(tray *self, uint32_t job);
bool tray_start_side(tray *self, const platen_side *side);
bool tray_write(tray *self, const uint8_t *lines, size_t size);
bool tray_end_side(tray *self);
bool tray_deliver_sheet(tray *self);
void tray_drop_sheet(tray *self);

#endif
