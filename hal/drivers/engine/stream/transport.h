/* Ways to reach a printer. Each gives a non-blocking descriptor. */
#ifndef PLATEN_TRANSPORT_H
#define PLATEN_TRANSPORT_H

#include <platen/common.h>

/* USB is driven through pyusb, which hands over one end of a socket pair: see usb/printer.py. */
typedef enum { TRANSPORT_USB, TRANSPORT_DEVICE, TRANSPORT_TCP } transport_kind;

/* FLOW_AUTO obeys XOFF, and leaves RTS/CTS as the line has it. */
typedef enum { FLOW_AUTO, FLOW_XON_XOFF, FLOW_RTS_CTS, FLOW_DTR_DSR, FLOW_NONE } flow_control;

typedef struct {
    int kind;          /* a transport_kind */
    char address[256]; /* a host, or a device's path */
    long port;
    int speed; /* an index into the baud rates, or -1 to leave the line as it is */
    int flow;  /* a flow_control */
} transport;

bool transport_configure(transport *self, const platen_option *options, platen_error *error);
/* Returns -1 with the cause in `error`. Gives up early when `abandon` is readable. */
int transport_connect(const transport *self, int abandon, platen_error *error);
/* How many bytes may be written now. After 0, nothing signals a change: ask again soon. */
size_t transport_room(const transport *self, int descriptor);
/* Drops what a serial line has not sent, which would otherwise hold up closing it. */
void transport_discard(const transport *self, int descriptor);
/* A measure of what was written, and is still with Linux. */
size_t transport_unsent(int descriptor);
/* Whether the far end has taken everything that was written. */
bool transport_drained(int descriptor);
/* The status byte of a parallel or USB printer port, or -1. */
int transport_port_status(int descriptor);

#endif
