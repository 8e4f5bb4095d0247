/* Starts a printer driver's program in a sandbox: no network, no privileges, and no files but
 * those that it is given. */
#ifndef PLATEN_FILTER_PROCESS_H
#define PLATEN_FILTER_PROCESS_H

#include <stdint.h>

/* Lists end with NULL. */
typedef struct {
    const char *program;
    char **arguments, **environment;
    char **readable;    /* files and folders that it may read and run */
    const char *folder; /* where it starts, and all that it may change */
    int standard[3];    /* its input, output and error */
    uint64_t memory, file_size;
} filter_launch;

/* Returns the id of the process, which leads a group that its children cannot leave; or -errno.
 * It is killed when the calling thread ends. */
int filter_spawn(const filter_launch *launch);

#endif
