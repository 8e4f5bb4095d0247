#include "runs.h"

#include <stdbool.h>
#include <string.h>

enum { LONGEST_RUN = 128 };

size_t unpack_runs(const uint8_t *runs, size_t size, uint8_t *line, size_t line_size, size_t unit) {
    size_t at = 0;
    for (size_t filled = 0; filled < line_size;) {
        if (at == size || runs[at] == 128)
            return 0;
        bool repeats = runs[at] < 128;
        size_t makes = (repeats ? runs[at] + 1u : 257u - runs[at]) * unit;
        size_t takes = repeats ? unit : makes;
        at++;
        if (takes > size - at || makes > line_size - filled)
            return 0;
        for (size_t done = 0; line && done < makes; done += takes)
            memcpy(line + filled + done, runs + at, takes);
        at += takes;
        filled += makes;
    }
    return at;
}

static bool same_as_next(const uint8_t *pixel, const uint8_t *end, size_t unit) {
    return pixel + unit < end && pixel[0] == pixel[unit] && !memcmp(pixel, pixel + unit, unit);
}

size_t pack_runs(const uint8_t *line, size_t line_size, size_t unit, uint8_t *runs) {
    const uint8_t *end = line + line_size;
    uint8_t *out = runs;
    while (line < end) {
        size_t count = 1;
        while (count < LONGEST_RUN && same_as_next(line + (count - 1) * unit, end, unit))
            count++;
        bool repeats = count > 1;
        while (!repeats && count < LONGEST_RUN && line + count * unit < end &&
               !same_as_next(line + count * unit, end, unit))
            count++;
        size_t copied = repeats ? unit : count * unit;
        *out++ = repeats || count == 1 ? count - 1 : 257 - count;
        memcpy(out, line, copied);
        out += copied;
        line += count * unit;
    }
    return out - runs;
}

size_t pack_bits(const uint8_t *line, size_t line_size, uint8_t *runs) {
    size_t size = pack_runs(line, line_size, 1, runs);
    for (size_t at = 0; at < size;) {
        uint8_t code = runs[at];
        runs[at] = -code;
        at += code < 128 ? 2 : 258 - code;
    }
    return size;
}
