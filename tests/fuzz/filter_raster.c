/* libFuzzer target for the raster that is written to a driver's filter. After eight bytes of shape,
 * the input is a side's lines. Packed output must be the plain output, in runs. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "codecs/filter_raster.h"
#include "kernels/kernels.h"
#include "kernels/runs.h"

static const char *const CHANNELS[] = {"K", "W", "RGB", "RGBW", "CMY", "CMYK", "KCMY", "YMC"};

/* Returns NULL if such raster is refused. */
static uint8_t *written(side_shape side, const filter_raster *raster, const uint8_t *data,
                        size_t size, size_t *length) {
    int file = memfd_create("raster", 0);
    filter_writer *writer = filter_writer_open(file, side, raster, "", 0);
    uint8_t *output = NULL;
    if (writer) {
        size_t line_size = (side.width * side.depth + 7) / 8;
        uint8_t *line = malloc(line_size); /* no slack, so that a read past it is found */
        for (uint32_t y = 0, repeat; y < side.height; y += repeat) {
            for (size_t i = 0; i < line_size; i++)
                line[i] = data[(y * line_size + i) % size];
            repeat = 1 + data[y % size] % (side.height - y);
            assert(!filter_write_line(writer, line, repeat));
        }
        *length = (size_t)lseek(file, 0, SEEK_END);
        output = calloc(1, *length + SLACK);
        assert(pread(file, output, *length, 0) == (ssize_t)*length);
        free(line);
    }
    filter_writer_close(writer);
    close(file);
    return output;
}

static void check_runs(const uint8_t *at, const uint8_t *end, const uint8_t *plain,
                       const filter_raster *raster, size_t line_size) {
    size_t unit = raster->banded || raster->bits == 1 ? 1 : strlen(raster->channels);
    uint32_t y = 0;
    while (at < end) {
        uint32_t repeat = *at++ + 1u;
        assert(y + repeat <= raster->height);
        for (size_t x = 0; x < line_size;) {
            uint8_t code = *at++;
            size_t count = code < 128 ? code + 1u : 257u - code;
            assert(code != 128 && x + count * unit <= line_size);
            for (size_t i = 0; i < count; i++, x += unit)
                for (uint32_t row = y; row < y + repeat; row++)
                    assert(
                        !memcmp(plain + row * line_size + x, at + (code > 128) * i * unit, unit));
            at += (code < 128 ? 1 : count) * unit;
        }
        y += repeat;
    }
    assert(at == end && y == raster->height);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 9)
        return 0;
    side_shape side = {1 + 2u * data[0], 1u + data[1], (uint32_t[]){1, 8, 24}[data[2] % 3]};
    filter_raster raster = {.width = 1 + 2u * data[3],
                            .height = 1 + 2u * data[4],
                            .left = (int8_t)data[5],
                            .top = (int8_t)data[6],
                            .bits = data[7] & 8 ? 8 : 1,
                            .banded = data[7] & 16,
                            .first_row_blank = data[7] & 32};
    strcpy(raster.channels, CHANNELS[data[7] & 7]);
    size_t plain_size, packed_size;
    uint8_t *plain = written(side, &raster, data + 8, size - 8, &plain_size);
    raster.packed = true;
    uint8_t *packed = written(side, &raster, data + 8, size - 8, &packed_size);
    assert(!plain == !packed);
    if (plain) {
        assert(plain_size % raster.height == 0);
        check_runs(packed, packed + packed_size, plain, &raster, plain_size / raster.height);
    }
    free(plain);
    free(packed);
    return 0;
}
