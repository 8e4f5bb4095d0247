/* libFuzzer target for the PWG Raster and URF reader, and for every stage after it. Six bytes
 * choose the stages. A page that was skipped without complaint must draw, and deliver as a whole
 * side. */
#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "codecs/stream.h"
#include "ipc/delivery.h"

enum { SETTINGS = 6, SIDE = 260, ROOM = 8192, MOST_PIXELS = 1 << 18 };

typedef struct {
    const uint8_t *data;
    size_t size, most;
} document;

typedef struct {
    outlet outlet;
    delivery delivery;
    uint8_t *memory;
} checker;

static int64_t supply(void *context, uint64_t offset, uint8_t *to, size_t size) {
    const document *from = context;
    if (offset >= from->size)
        return 0;
    size = size < from->size - offset ? size : from->size - offset;
    size = size < from->most ? size : from->most;
    memcpy(to, from->data + offset, size);
    return (int64_t)size;
}

static int accept_lines(void *context, const uint8_t *lines, size_t size) {
    return context || !lines || !size;
}

static bool flush(outlet *out) {
    checker *self = (checker *)out;
    assert(deliver(&self->delivery, self->memory, (size_t)(out->at - self->memory)) == DELIVERY_OK);
    out->at = self->memory;
    return true;
}

static void draw(stream *reader, const stream_page *page, const uint8_t *settings, bool sound) {
    rectangle part = {settings[2], settings[3], settings[0] + 1u, settings[1] + 1u};
    uint8_t turn = settings[4];
    side_shape shape = {SIDE, SIDE, (uint32_t[]){1, 8, 24}[settings[5] % 3]};
    side_style style = {.edge = settings[5], .diffuse = turn & 8};
    for (int level = 0; level < 256; level++)
        style.tone[level] = (uint8_t)(turn & 16 ? level * level / 255 : level);
    rows *picture = stream_rows(reader, page);
    picture = rows_mirrored(shape.depth == 24 ? picture : rows_grey(picture), turn & 1, turn & 2);
    picture = rows_scaled(picture, part.x + part.width + turn / 64,
                          part.y + part.height + turn / 64, part, settings[5] / 3 % 3);
    picture = turn & 4 ? rows_transposed(picture, 20000) : picture;
    uint8_t *memory = malloc(ROOM);
    checker out = {{memory, memory + ROOM, flush, false},
                   {.shape = shape, .sink.write_packed = accept_lines},
                   memory};
    bool drawn = draw_side(shape, &style, &(layer){picture, turn % 5, turn % 3}, 1, &out.outlet);
    assert(drawn ? flush(&out.outlet) && out.delivery.y == SIDE : !sound);
    rows_free(picture);
    free(memory);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    if (size <= SETTINGS)
        return 0;
    document input = {data + SETTINGS, size - SETTINGS, data[4] & 32 ? 97 : size};
    stream *reader = stream_open(data[SETTINGS] == 'U', supply, &input);
    stream_page page;
    bool sound = true;
    for (uint64_t offset = 0, pages = 0;
         sound && pages < 4 && !stream_header(reader, offset, &page); pages++) {
        sound = !stream_skip(reader, &page, &offset);
        assert(offset <= input.size);
        if ((uint64_t)page.width * page.height <= MOST_PIXELS)
            draw(reader, &page, data, sound);
    }
    stream_close(reader);
    return 0;
}
