/* Linked into the stream engine with --wrap, so that a pseudo-terminal has a DSR signal and the
 * status byte of a printer port. Each is the number in a file that a variable names. */
#include <linux/lp.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>

int __real_ioctl(int descriptor, unsigned long request, void *argument);
int __wrap_ioctl(int descriptor, unsigned long request, void *argument) {
    const char *path = request == TIOCMGET      ? getenv("FAKE_MODEM_SIGNALS")
                       : request == LPGETSTATUS ? getenv("FAKE_PORT_STATUS")
                                                : NULL;
    FILE *file = path ? fopen(path, "r") : NULL;
    if (!file)
        return __real_ioctl(descriptor, request, argument);
    if (fscanf(file, "%d", (int *)argument) != 1)
        *(int *)argument = 0;
    return fclose(file);
}
