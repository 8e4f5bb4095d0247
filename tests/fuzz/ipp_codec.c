/* libFuzzer target for the IPP parser and encoder. Link with the sources in native/ipp.
 *
 * Whatever the input: reading it in pieces ends as reading it whole does, what parses encodes back
 * to the same bytes, and what the encoder writes from disordered items parses. Every buffer is
 * allocated at its exact size, so that the sanitizer sees an overrun of one byte.
 */
#include "../../native/ipp/codec.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

static const struct ipp_parser FRESH = {.max_bytes = 1 << 18, .max_items = 1 << 14};

static void check_pieces(const uint8_t *data, size_t size, const struct ipp_parser *whole,
                         enum ipp_status expected) {
    struct ipp_parser parser = FRESH;
    enum ipp_status status = IPP_INCOMPLETE;
    for (size_t seen = 0; seen < size && status == IPP_INCOMPLETE;) {
        seen += 1 + seen / 32;
        seen = seen < size ? seen : size;
        uint8_t *copy = memcpy(malloc(seen), data, seen);
        status = ipp_scan(&parser, copy, seen);
        free(copy);
    }
    assert(status == expected && parser.offset == whole->offset && parser.items == whole->items);
}

static void check_encoder(const uint8_t *data, const struct ipp_parser *parser) {
    size_t count = parser->items;
    struct ipp_item *items = malloc(count * sizeof *items);
    ipp_read_items(parser, data, items);

    struct ipp_output output = {.data = malloc(parser->offset), .capacity = parser->offset};
    assert(ipp_encode(&parser->header, items, count, data, &output) == IPP_OK);
    assert(output.size == parser->offset && memcmp(output.data, data, output.size) == 0);

    struct ipp_output cramped = {.capacity = (uint32_t)parser->header.request_id % parser->offset};
    cramped.data = malloc(cramped.capacity);
    assert(ipp_encode(&parser->header, items, count, data, &cramped) == IPP_NO_ROOM);
    free(cramped.data);

    if (count > 0) {
        items[parser->header.major % count] = items[parser->header.minor % count];
        items[parser->header.code % count].tag ^= parser->header.request_id & 0x1ff;
        if (ipp_encode(&parser->header, items, count, data, &output) == IPP_OK) {
            struct ipp_parser again = FRESH;
            assert(ipp_scan(&again, output.data, output.size) == IPP_OK && again.items == count);
        }
    }
    free(output.data);
    free(items);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    struct ipp_parser parser = FRESH;
    enum ipp_status status = ipp_scan(&parser, data, size);
    assert(ipp_explain(status) && parser.offset <= size);
    assert((size_t)parser.name_at + parser.name_length <= size);
    check_pieces(data, size, &parser, status);
    if (status == IPP_OK)
        check_encoder(data, &parser);
    return 0;
}
