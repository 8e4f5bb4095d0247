/* Preloaded into drivers' filters. The C library's tmpfile ignores TMPDIR, and their sandbox has no
 * /tmp; foo2zjs keeps a duplex page in one. */
#define _GNU_SOURCE
#include <stdio.h>
#include <sys/mman.h>

FILE *memory_tmpfile(void) __asm__("tmpfile");
FILE *memory_tmpfile64(void) __asm__("tmpfile64");

FILE *memory_tmpfile(void) {
    int file = memfd_create("tmpfile", 0);
    return file < 0 ? NULL : fdopen(file, "w+");
}

FILE *memory_tmpfile64(void) {
    return memory_tmpfile();
}
