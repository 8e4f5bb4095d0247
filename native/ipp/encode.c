#include "grammar.h"

#include <string.h>

static uint8_t *put16(uint8_t *to, uint32_t number) {
    to[0] = number >> 8;
    to[1] = number;
    return to + 2;
}

static uint8_t *put32(uint8_t *to, int32_t number) {
    return put16(put16(to, (uint32_t)number >> 16), number);
}

static uint8_t *put_field(uint8_t *to, const uint8_t *bytes, uint32_t length) {
    memcpy(put16(to, length), bytes, length);
    return to + 2 + length;
}

/* The next `size` bytes of the output, or NULL. */
static uint8_t *claim(struct ipp_output *output, size_t size) {
    if (size > output->capacity - output->size)
        return NULL;
    output->size += size;
    return output->data + output->size - size;
}

static size_t value_size(const struct ipp_item *item) {
    switch (item->form) {
    case IPP_BEGIN:
    case IPP_END:
    case IPP_EMPTY:
        return 0;
    case IPP_BOOLEAN:
        return 1;
    case IPP_INTEGER:
        return 4;
    case IPP_RANGE:
        return 8;
    case IPP_RESOLUTION:
        return 9;
    case IPP_LOCALIZED:
        return (size_t)4 + (uint32_t)item->numbers[1] + (uint32_t)item->value_length;
    default:
        return (uint32_t)item->value_length;
    }
}

static void put_value(uint8_t *to, const struct ipp_item *item, const uint8_t *strings) {
    switch (item->form) {
    case IPP_BOOLEAN:
        to[0] = item->numbers[0] != 0;
        break;
    case IPP_RESOLUTION:
        to[8] = item->numbers[2];
        /* fall through */
    case IPP_RANGE:
        put32(to + 4, item->numbers[1]);
        /* fall through */
    case IPP_INTEGER:
        put32(to, item->numbers[0]);
        break;
    case IPP_LOCALIZED:
        to = put_field(to, strings + item->numbers[0], item->numbers[1]);
        put_field(to, strings + item->value_at, item->value_length);
        break;
    default:
        memcpy(to, strings + item->value_at, value_size(item));
    }
}

static enum ipp_status encode_value(struct ipp_grammar *grammar, const struct ipp_item *item,
                                    const uint8_t *strings, struct ipp_output *output) {
    size_t length = value_size(item);
    if (item->tag < TAG_FIRST_VALUE || item->tag > UINT8_MAX)
        return IPP_BAD_TAG;
    if ((uint32_t)item->name_length > IPP_MAX_LENGTH || length > IPP_MAX_LENGTH)
        return IPP_BAD_LENGTH;
    uint8_t *to = claim(output, 5 + item->name_length + length);
    if (!to)
        return IPP_NO_ROOM;
    *to++ = item->tag;
    to = put16(put_field(to, strings + item->name_at, item->name_length), length);
    put_value(to, item, strings);
    return ipp_step_value(grammar, item->tag, item->name_length > 0, to, length);
}

/* Writes bytes that no collection may span and no additional value may follow. */
static enum ipp_status encode_delimiter(struct ipp_grammar *grammar, const uint8_t *bytes,
                                        size_t length, struct ipp_output *output) {
    uint8_t *to = claim(output, length);
    if (!to)
        return IPP_NO_ROOM;
    memcpy(to, bytes, length);
    return ipp_step_delimiter(grammar);
}

static enum ipp_status encode_item(struct ipp_grammar *grammar, const struct ipp_item *item,
                                   const uint8_t *strings, struct ipp_output *output) {
    switch (item->form) {
    case IPP_GROUP:
        if ((uint32_t)item->tag >= TAG_FIRST_VALUE || item->tag == TAG_END_OF_ATTRIBUTES)
            return IPP_BAD_TAG;
        return encode_delimiter(grammar, &(uint8_t){item->tag}, 1, output);
    case IPP_ENCODED:
        if (grammar->state == BEFORE_GROUP)
            return IPP_NO_GROUP;
        return encode_delimiter(grammar, strings + item->value_at, value_size(item), output);
    default:
        return encode_value(grammar, item, strings, output);
    }
}

enum ipp_status ipp_encode(const struct ipp_header *header, const struct ipp_item *items,
                           size_t count, const uint8_t *strings, struct ipp_output *output) {
    struct ipp_grammar grammar = {.state = header ? BEFORE_GROUP : BEFORE_ATTRIBUTE};
    output->size = output->items = 0;
    if (header) {
        uint8_t *to = claim(output, IPP_HEADER_SIZE);
        if (!to)
            return IPP_NO_ROOM;
        to[0] = header->major;
        to[1] = header->minor;
        put32(put16(to + 2, header->code), header->request_id);
    }
    for (; output->items < count; output->items++) {
        enum ipp_status status = encode_item(&grammar, &items[output->items], strings, output);
        if (status != IPP_OK)
            return status;
    }
    if (!header)
        return ipp_step_delimiter(&grammar);
    return encode_delimiter(&grammar, &(uint8_t){TAG_END_OF_ATTRIBUTES}, 1, output);
}
