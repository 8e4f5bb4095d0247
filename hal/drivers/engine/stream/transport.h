/* Ways to reach a printer. Each gives a non-blocking descriptor. */
#ifndef PLATEN_TRANSPORT_H
#define PLATEN_TRANSPORT_H

#include <platen/common.h>

/* USB is driven through pyusb, which hands over one end of a socket pair: see usb/printer.py. */
typedef enum { TRANSPORT_USB, TRANSPORT_DEVICE, TRANSPORT_TCP } transport_kind;

typedef struct {
    int kind;          /* a transport_kind */
    char address[256]; /* a host, or a device's path */
    long port;
    int speed; /* an index into the baud rates, or -1 to leave the line as it is */
} transport;

bool transport_configure(transport *self, const platen_option *options, platen_error *error);
/* Returns -1 with the cause in `error`. Gives up early when `abandon` is readable. */
int transport_connect(const transport *self, int abandon, platen_error *error);
/* Whether the far end has taken everything that was written. */
bool transport_drained(int descriptor);
/* The status byte of a parallel or USB printer port, or -1. */
int transport_port_status(int descriptor);

#endif
