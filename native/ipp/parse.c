#include "grammar.h"

/* A sender past the limit is refused as soon as a length says so, not when the bytes have come. */
static enum ipp_status reach(const struct ipp_parser *parser, size_t end, size_t size) {
    if (end > parser->max_bytes || end > INT32_MAX)
        return IPP_TOO_MANY_BYTES;
    return end > size ? IPP_INCOMPLETE : IPP_OK;
}

/* Moves *at over a two-byte length and the bytes that it counts. */
static enum ipp_status skip_field(const struct ipp_parser *parser, const uint8_t *data, size_t size,
                                  size_t *at, uint32_t *length) {
    enum ipp_status status = reach(parser, *at + 2, size);
    if (status != IPP_OK)
        return status;
    *length = read16(data + *at);
    if (*length > IPP_MAX_LENGTH)
        return IPP_BAD_LENGTH;
    *at += 2 + *length;
    return reach(parser, *at, size);
}

static enum ipp_status scan_value(struct ipp_parser *parser, const uint8_t *data, size_t size,
                                  size_t *at) {
    uint32_t name_length, length;
    enum ipp_status status = skip_field(parser, data, size, at, &name_length);
    if (status != IPP_OK)
        return status;
    if (name_length > 0 && parser->grammar.depth == 0) {
        parser->name_at = parser->offset + 3;
        parser->name_length = name_length;
    }
    status = skip_field(parser, data, size, at, &length);
    if (status != IPP_OK)
        return status;
    return ipp_step_value(&parser->grammar, data[parser->offset], name_length > 0,
                          data + *at - length, length);
}

enum ipp_status ipp_scan(struct ipp_parser *parser, const uint8_t *data, size_t size) {
    if (parser->offset == 0) {
        if (size < IPP_HEADER_SIZE)
            return IPP_INCOMPLETE;
        parser->header = (struct ipp_header){data[0], data[1], read16(data + 2), read32(data + 4)};
        parser->offset = IPP_HEADER_SIZE;
    }
    for (;;) {
        size_t at = (size_t)parser->offset + 1;
        enum ipp_status status = reach(parser, at, size);
        if (status != IPP_OK)
            return status;
        int tag = data[parser->offset];
        if (tag != TAG_END_OF_ATTRIBUTES && parser->items == parser->max_items)
            return IPP_TOO_MANY_ITEMS;
        status = tag < TAG_FIRST_VALUE ? ipp_step_delimiter(&parser->grammar)
                                       : scan_value(parser, data, size, &at);
        if (status != IPP_OK)
            return status;
        parser->offset = at;
        if (tag == TAG_END_OF_ATTRIBUTES)
            return IPP_OK;
        if (tag < TAG_FIRST_VALUE)
            parser->name_length = 0;
        parser->items++;
    }
}

/* Returns the form. A value that breaks no framing, but that its type cannot hold, stays bytes:
 * some printers put text in an out-of-band value. */
static enum ipp_form interpret(struct ipp_item *item, const uint8_t *value) {
    switch (item->tag) {
    case TAG_INTEGER:
    case TAG_ENUM:
        item->numbers[0] = read32(value);
        return IPP_INTEGER;
    case TAG_BOOLEAN:
        item->numbers[0] = value[0];
        return value[0] <= 1 ? IPP_BOOLEAN : IPP_BYTES;
    case TAG_RESOLUTION:
        item->numbers[2] = (int8_t)value[8];
        /* fall through */
    case TAG_RANGE:
        item->numbers[0] = read32(value);
        item->numbers[1] = read32(value + 4);
        return item->tag == TAG_RANGE ? IPP_RANGE : IPP_RESOLUTION;
    case TAG_TEXT_WITH_LANGUAGE:
    case TAG_NAME_WITH_LANGUAGE:
        item->numbers[0] = item->value_at + 2;
        item->numbers[1] = read16(value);
        item->value_at += 4 + item->numbers[1];
        item->value_length -= 4 + item->numbers[1];
        return IPP_LOCALIZED;
    case TAG_BEGIN_COLLECTION:
        return IPP_BEGIN;
    case TAG_END_COLLECTION:
        return IPP_END;
    case TAG_MEMBER_NAME:
        return IPP_MEMBER;
    case 0x10 ... 0x1f:
        return item->value_length == 0 ? IPP_EMPTY : IPP_BYTES;
    case 0x41 ... 0x42:
    case 0x44 ... 0x49:
        return IPP_STRING;
    default:
        return IPP_BYTES;
    }
}

void ipp_read_items(const struct ipp_parser *parser, const uint8_t *data, struct ipp_item *items) {
    int32_t at = IPP_HEADER_SIZE;
    for (uint32_t index = 0; index < parser->items; index++) {
        struct ipp_item item = {.form = IPP_GROUP, .tag = data[at++]};
        if (item.tag >= TAG_FIRST_VALUE) {
            item.name_length = read16(data + at);
            item.name_at = at + 2;
            item.value_length = read16(data + item.name_at + item.name_length);
            item.value_at = item.name_at + item.name_length + 2;
            at = item.value_at + item.value_length;
            item.form = interpret(&item, data + item.value_at);
        }
        items[index] = item;
    }
}
