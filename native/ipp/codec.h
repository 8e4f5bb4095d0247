/* The IPP encoding (RFC 8010 section 3), with no I/O and no allocation.
 *
 * After its header a message is a flat run of items: a group tag, or a tag with a name and a value.
 * Which item may follow which is one small grammar (grammar.c). Parser and encoder both obey it, so
 * the encoder writes nothing that the parser would refuse, and whatever parses encodes back to the
 * same bytes.
 *
 * Reading takes two passes. ipp_scan checks the bytes as they arrive and keeps only its place, so a
 * slow sender costs no more than what it has sent. ipp_read_items then describes the whole message.
 *
 * cffi reads this file too: keep it to plain declarations.
 */
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { IPP_HEADER_SIZE = 8, IPP_MAX_LENGTH = 32767, IPP_MAX_DEPTH = 16 };

enum ipp_status {
    IPP_OK,
    IPP_INCOMPLETE,
    /* Limits. */
    IPP_TOO_MANY_BYTES,
    IPP_TOO_MANY_ITEMS,
    IPP_TOO_DEEP,
    /* Broken rules. */
    IPP_BAD_LENGTH,
    IPP_BAD_SIZE,
    IPP_BAD_LOCALIZED,
    IPP_BAD_TAG,
    IPP_NO_GROUP,
    IPP_NO_NAME,
    IPP_NAME_IN_COLLECTION,
    IPP_NO_MEMBER_NAME,
    IPP_NO_MEMBER_VALUE,
    IPP_OUTSIDE_COLLECTION,
    IPP_OPEN_COLLECTION,
    IPP_NO_ROOM,
};

/* How an item holds its value. */
enum ipp_form {
    IPP_STRING,     /* the bytes at value_at */
    IPP_INTEGER,    /* numbers[0] */
    IPP_MEMBER,     /* the bytes at value_at name a member of a collection */
    IPP_BEGIN,      /* a collection opens */
    IPP_END,        /* a collection closes */
    IPP_GROUP,      /* a group tag; there is no name */
    IPP_BOOLEAN,    /* numbers[0] */
    IPP_EMPTY,      /* out-of-band */
    IPP_RANGE,      /* numbers[0] to numbers[1] */
    IPP_RESOLUTION, /* numbers[0] by numbers[1], in the unit numbers[2] */
    IPP_LOCALIZED,  /* the text at value_at; its language at numbers[0], numbers[1] bytes long */
    IPP_BYTES,      /* the bytes at value_at, uninterpreted */
    IPP_ENCODED,    /* encoder only: the bytes at value_at are whole attributes, and are copied */
};

/* Offsets count from the start of the message, or of the encoder's `strings`. */
struct ipp_item {
    int32_t form, tag;
    int32_t name_at, name_length;
    int32_t value_at, value_length;
    int32_t numbers[3];
};

struct ipp_header {
    uint8_t major, minor;
    uint16_t code;
    int32_t request_id;
};

struct ipp_grammar {
    int state, depth;
};

/* Set the limits and zero the rest. */
struct ipp_parser {
    uint32_t max_bytes, max_items;
    struct ipp_header header; /* valid once offset is not 0 */
    uint32_t offset;          /* of the next or the faulty item; at IPP_OK, of the document */
    uint32_t items;
    uint32_t name_at, name_length; /* the attribute being read, for error messages */
    struct ipp_grammar grammar;
};

/* `data` is all that has arrived so far. Call again with more after IPP_INCOMPLETE. */
enum ipp_status ipp_scan(struct ipp_parser *parser, const uint8_t *data, size_t size);

/* After IPP_OK, fills in parser->items items. */
void ipp_read_items(const struct ipp_parser *parser, const uint8_t *data, struct ipp_item *items);

struct ipp_output {
    uint8_t *data;
    size_t capacity, size;
    size_t items; /* how many were written: after an error, the index of the faulty one */
};

/* Writes a whole message or, with no header, bare attributes. */
enum ipp_status ipp_encode(const struct ipp_header *header, const struct ipp_item *items,
                           size_t count, const uint8_t *strings, struct ipp_output *output);

const char *ipp_explain(enum ipp_status status);
