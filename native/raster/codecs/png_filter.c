#include "png_filter.h"

#include <stdlib.h>

enum { NONE, SUB, UP, AVERAGE, PAETH };

static inline int paeth(int left, int up, int corner) {
    int to_left = abs(up - corner), to_up = abs(left - corner);
    int to_corner = abs(left + up - 2 * corner);
    int nearer = to_up <= to_corner ? up : corner;
    return to_left <= to_up && to_left <= to_corner ? left : nearer;
}

bool png_unfilter(uint8_t *rows, size_t count, size_t stride, size_t pixel_size) {
    for (size_t y = 1; y < count; y++) {
        uint8_t *line = rows + y * stride, type = line[0];
        const uint8_t *above = line - stride;
        if (type > PAETH)
            return false;
        for (size_t at = 1; type != NONE && at < stride; at++) {
            int left = at > pixel_size ? line[at - pixel_size] : 0, up = above[at];
            if (type == PAETH)
                line[at] += paeth(left, up, at > pixel_size ? above[at - pixel_size] : 0);
            else
                line[at] += type == SUB ? left : type == UP ? up : (left + up) / 2;
        }
    }
    return true;
}
