#include "transport.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/lp.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <termios.h>
#include <unistd.h>

#include "../../common/support.h"

enum { CONNECT_MS = 4000, XON = 0x11, XOFF = 0x13 };
enum { DSR_BURST = 64 }; /* bytes: printers keep more room than this when they say stop */

static const speed_t SPEEDS[] = {B9600, B19200, B38400, B57600, B115200, B230400};

bool transport_configure(transport *self, const platen_option *options, platen_error *error) {
    self->kind = self->speed = -1;
    self->port = 9100;
    self->flow = FLOW_AUTO;
    if (!choice_option(options, "transport", "usb, device, tcp", &self->kind, error) ||
        !number_option(options, "port", 1, 65535, &self->port, error) ||
        !choice_option(options, "flow", "auto, xon-xoff, rts-cts, dtr-dsr, none", &self->flow,
                       error) ||
        !choice_option(options, "baud", "9600, 19200, 38400, 57600, 115200, 230400", &self->speed,
                       error))
        return false;
    if (self->kind < 0)
        return fail(error, "option 'transport' is needed: usb, device or tcp");
    const char *key = self->kind == TRANSPORT_TCP ? "host" : "path";
    snprintf(self->address, sizeof self->address, "%s", text_option(options, key, ""));
    return self->kind == TRANSPORT_USB || *self->address ||
           fail(error, "this transport needs option '%s'", key);
}

/* No language here has XON or XOFF in its answers. Platen sends neither, as they would be pixels.
 */
static void set_flow(struct termios *line, flow_control flow) {
    line->c_iflag &= ~(IXON | IXOFF | IXANY);
    if (flow == FLOW_AUTO || flow == FLOW_XON_XOFF)
        line->c_iflag |= IXON;
    line->c_cc[VSTART] = XON;
    line->c_cc[VSTOP] = XOFF;
    if (flow == FLOW_RTS_CTS)
        line->c_cflag |= CRTSCTS;
    else if (flow != FLOW_AUTO)
        line->c_cflag &= ~CRTSCTS;
}

static bool prepare_device(const transport *self, int device) {
    struct stat about;
    struct termios line;
    if (fstat(device, &about) || !S_ISCHR(about.st_mode)) {
        errno = ENODEV;
        return false;
    }
    if (tcgetattr(device, &line))
        return true; /* not a serial line */
    cfmakeraw(&line);
    line.c_cflag |= CLOCAL | CREAD;
    set_flow(&line, self->flow);
    if (self->speed >= 0)
        cfsetspeed(&line, SPEEDS[self->speed]);
    return !tcsetattr(device, TCSANOW, &line);
}

static int open_device(const transport *self, platen_error *error) {
    int device = open(self->address, O_RDWR | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (device < 0 || !prepare_device(self, device))
        fail(error, "%s: %s", self->address, strerror(errno));
    else if (self->flow == FLOW_DTR_DSR && ioctl(device, TIOCMGET, &(int){0}))
        fail(error, "%s has no DSR signal, which flow 'dtr-dsr' needs", self->address);
    else
        return device;
    if (device >= 0)
        close(device);
    return -1;
}

/* Returns 0 or an errno. */
static int connect_in_time(int peer, const struct addrinfo *address, int abandon) {
    struct pollfd waits[] = {{.fd = peer, .events = POLLOUT}, {.fd = abandon, .events = POLLIN}};
    int cause = ETIMEDOUT;
    socklen_t size = sizeof cause;
    if (connect(peer, address->ai_addr, address->ai_addrlen) && errno != EINPROGRESS)
        return errno;
    if (poll(waits, 2, CONNECT_MS) > 0 && waits[0].revents)
        getsockopt(peer, SOL_SOCKET, SO_ERROR, &cause, &size);
    return cause;
}

/* A printer that was switched off says nothing, so the kernel has to ask. */
static void keep_alive(int peer) {
    setsockopt(peer, SOL_SOCKET, SO_KEEPALIVE, &(int){1}, sizeof(int));
    setsockopt(peer, IPPROTO_TCP, TCP_KEEPIDLE, &(int){15}, sizeof(int));
    setsockopt(peer, IPPROTO_TCP, TCP_KEEPINTVL, &(int){5}, sizeof(int));
    setsockopt(peer, IPPROTO_TCP, TCP_KEEPCNT, &(int){4}, sizeof(int));
}

static int open_tcp(const transport *self, int abandon, platen_error *error) {
    char port[24];
    snprintf(port, sizeof port, "%ld", self->port);
    struct addrinfo *addresses;
    int cause = getaddrinfo(self->address, port, &(struct addrinfo){.ai_socktype = SOCK_STREAM},
                            &addresses);
    if (cause) {
        fail(error, "%s: %s", self->address, gai_strerror(cause));
        return -1;
    }
    int peer = -1;
    for (struct addrinfo *address = addresses; address && peer < 0; address = address->ai_next) {
        peer = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
        cause = peer < 0 ? errno : connect_in_time(peer, address, abandon);
        if (cause && peer >= 0) {
            close(peer);
            peer = -1;
        }
    }
    freeaddrinfo(addresses);
    if (peer < 0)
        fail(error, "%s port %s: %s", self->address, port, strerror(cause));
    else
        keep_alive(peer);
    return peer;
}

int transport_connect(const transport *self, int abandon, platen_error *error) {
    return self->kind == TRANSPORT_TCP ? open_tcp(self, abandon, error) : open_device(self, error);
}

/* Linux does not obey DSR, so only a little is ever left to it. A line that fails shows in write.
 */
size_t transport_room(const transport *self, int descriptor) {
    int signals, queued;
    if (self->kind != TRANSPORT_DEVICE || self->flow != FLOW_DTR_DSR)
        return SIZE_MAX;
    if (ioctl(descriptor, TIOCMGET, &signals) || ioctl(descriptor, TIOCOUTQ, &queued))
        return DSR_BURST;
    return signals & TIOCM_DSR && queued < DSR_BURST ? DSR_BURST - queued : 0;
}

void transport_discard(const transport *self, int descriptor) {
    if (self->kind == TRANSPORT_DEVICE && transport_unsent(descriptor))
        tcflush(descriptor, TCOFLUSH);
}

size_t transport_unsent(int descriptor) {
    int queued;
    return ioctl(descriptor, TIOCOUTQ, &queued) ? 0 : queued;
}

bool transport_drained(int descriptor) {
    if (transport_unsent(descriptor))
        return false;
    /* A peer that hangs up empties the queue too; and usblp has none, but is writable when done. */
    struct pollfd state = {.fd = descriptor, .events = POLLOUT};
    return poll(&state, 1, 0) == 1 && state.revents == POLLOUT;
}

int transport_port_status(int descriptor) {
    int status;
    /* Zero would be an error, but it is what printers say that never fill the byte in. */
    return ioctl(descriptor, LPGETSTATUS, &status) || !status ? -1 : status;
}
