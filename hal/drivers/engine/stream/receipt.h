/* Trimming the blank ends of a receipt, for the languages of receipt printers. */
#ifndef PLATEN_RECEIPT_H
#define PLATEN_RECEIPT_H

#include "language.h"

/* Call it for each line. Returns true for a blank one that may prove to be trimmed, and counts it
 * in `blank_rows`. Otherwise `blank_rows` is how many to send before this line. */
bool hold_blank_row(encoder *self);

#endif
