/* Takes from a process, for good, all that drawing a page does not need. */
#ifndef PLATEN_SANDBOX_H
#define PLATEN_SANDBOX_H

#include <stdbool.h>
#include <stddef.h>

bool sandbox_has_landlock(void);
bool sandbox_has_seccomp(void);

/* These return false with errno set. */

/* Has the process killed when its parent ends, and keeps its memory out of core dumps. */
bool sandbox_tie_to_parent(void);
/* Leaves only reading, at and beneath these paths. Those that do not exist are passed over. */
bool sandbox_limit_files(const char *const *readable, size_t count);
/* Makes every system call fail but those for memory, reading files, and open descriptors. */
bool sandbox_limit_calls(void);

#endif
