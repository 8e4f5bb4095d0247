/* PJL: the envelope around a page language, and the printer's answers. No I/O here. */
#ifndef PLATEN_PJL_H
#define PLATEN_PJL_H

#include "language.h"

#define UEL "\033%-12345X" /* leaves any language for PJL */

/* Makes a language greet the printer, ask for its status and hear its answers in PJL. */
void pjl_add_status(language *spoken);

/* A job is named by a number, which the printer's reports give back. */
void pjl_start_job(buffer *out, uint32_t job);
/* With a NULL `name`, what follows chooses its own language. */
void pjl_enter_language(buffer *out, const char *name);
void pjl_end_job(buffer *out, uint32_t job);

/* Ends whatever a printer was in the middle of, even a row of pixels that would swallow one UEL. */
void pjl_flush_parser(buffer *out);

#endif
