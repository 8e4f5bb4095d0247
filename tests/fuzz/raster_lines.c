/* libFuzzer target for what works on single lines. After four bytes of shape, the input serves as a
 * worker's packed lines, as pixels to pack, as filtered PNG rows, and as a page header's strings.
 */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "codecs/png_filter.h"
#include "codecs/pwg_header.h"
#include "ipc/delivery.h"
#include "kernels/kernels.h"
#include "kernels/runs.h"

static int take_line(void *rows_taken, const uint8_t *line, uint32_t repeat) {
    *(uint32_t *)rows_taken += repeat;
    return !line;
}

static int take_packed(void *context, const uint8_t *lines, size_t size) {
    return context || !lines || !size;
}

static void check_delivery(side_shape shape, const uint8_t *data, size_t size) {
    uint32_t taken = 0;
    delivery plain = {.shape = shape, .sink = {&taken, take_line, NULL}};
    delivery packed = {.shape = shape, .sink = {NULL, NULL, take_packed}};
    assert(deliver(&plain, data, size) == deliver(&packed, data, size));
    assert(taken == packed.y && taken <= shape.height);
}

static void check_packing(const uint8_t *line, line_shape shape) {
    uint8_t *packed = malloc(packed_bound(shape) + SLACK);
    uint8_t *again = malloc(shape.units * shape.unit_size + SLACK);
    uint8_t *end = pack_line(packed, line, shape);
    assert(unpack_line(again, packed, end, shape) == end);
    assert(!memcmp(line, again, shape.units * shape.unit_size));
    free(packed);
    free(again);
}

static void check_header(const char *text, size_t size) {
    uint8_t *header = malloc(PWG_HEADER_SIZE);
    pwg_write_header(header, &(pwg_page){.media_name = text,
                                         .media_type = text,
                                         .media_position = pwg_media_position(text),
                                         .vendor_data = text,
                                         .vendor_size = size});
    assert(!header[PWG_HEADER_SIZE - 1] && !header[PWG_AT_CONTENT_OPTIMIZE - 1]);
    free(header);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size < 7 || size > MAX_SIDE_WIDTH)
        return 0;
    side_shape shape = {(uint32_t)data[0] << 8 | data[1], data[2],
                        (uint32_t[]){1, 8, 24}[data[3] % 3]};
    size_t stride = shape.width + 1;
    size -= 4;
    uint8_t *padded = memcpy(calloc(1, size + SLACK), data + 4, size);
    check_delivery(shape, padded, size);
    check_packing(padded, (line_shape){size, 1, -1});
    check_packing(padded, (line_shape){size / 3, 3, -1});
    check_header((const char *)padded, size);
    free(padded);
    uint8_t *exact = memcpy(malloc(size), data + 4, size);
    png_unfilter(exact, size / stride, stride, 1 + data[3] % 8);
    free(exact);
    return 0;
}
