#include "delivery.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "kernels/kernels.h"
#include "kernels/runs.h"

void delivery_cancel(delivery *self) {
    __atomic_store_n(&self->cancelled, true, __ATOMIC_RELAXED);
}

delivery_status deliver(delivery *self, const uint8_t *packed, size_t size) {
    uint8_t line[MAX_SIDE_WIDTH * 3 + SLACK];
    const line_sink *sink = &self->sink;
    side_shape side = self->shape;
    line_shape shape = {side.depth == 1 ? (side.width + 7) / 8 : side.width,
                        side.depth == 24 ? 3 : 1, -1};
    if (side.width > MAX_SIDE_WIDTH)
        return DELIVERY_MALFORMED;
    for (const uint8_t *at = packed, *end = packed + size; at < end;) {
        if (__atomic_load_n(&self->cancelled, __ATOMIC_RELAXED))
            return DELIVERY_CANCELLED;
        uint32_t repeat = *at++ + 1u;
        at = sink->write_line ? unpack_line(line, at, end, shape) : skip_line(at, end, shape);
        if (!at || repeat > side.height - self->y)
            return DELIVERY_MALFORMED;
        self->y += repeat;
        if (sink->write_line && (self->result = sink->write_line(sink->context, line, repeat)))
            return DELIVERY_REFUSED;
    }
    if (size && !sink->write_line &&
        (self->result = sink->write_packed(sink->context, packed, size)))
        return DELIVERY_REFUSED;
    if (self->copy && self->size + size <= self->capacity)
        memcpy(self->copy + self->size, packed, size);
    self->size += size;
    return DELIVERY_OK;
}

int write_to_descriptor(void *context, const uint8_t *lines, size_t size) {
    while (size) {
        ssize_t count = write(*(int *)context, lines, size);
        if (count < 0 && errno != EINTR)
            return errno;
        if (count > 0) {
            lines += count;
            size -= (size_t)count;
        }
    }
    return 0;
}
