/* The rules that parser and encoder share. */
#pragma once
#include "codec.h"

enum {
    TAG_END_OF_ATTRIBUTES = 0x03,
    TAG_FIRST_VALUE = 0x10,
    TAG_INTEGER = 0x21,
    TAG_BOOLEAN = 0x22,
    TAG_ENUM = 0x23,
    TAG_DATE_TIME = 0x31,
    TAG_RESOLUTION = 0x32,
    TAG_RANGE = 0x33,
    TAG_BEGIN_COLLECTION = 0x34,
    TAG_TEXT_WITH_LANGUAGE = 0x35,
    TAG_NAME_WITH_LANGUAGE = 0x36,
    TAG_END_COLLECTION = 0x37,
    TAG_MEMBER_NAME = 0x4a,
    TAG_EXTENSION = 0x7f,
};

enum grammar_state {
    BEFORE_GROUP,
    BEFORE_ATTRIBUTE,
    BEFORE_MEMBER, /* a collection has just opened */
    BEFORE_MEMBER_VALUE,
    AFTER_VALUE,
};

static inline uint32_t read16(const uint8_t *bytes) {
    return (uint32_t)bytes[0] << 8 | bytes[1];
}

static inline int32_t read32(const uint8_t *bytes) {
    return (int32_t)(read16(bytes) << 16 | read16(bytes + 2));
}

/* Steps over a group tag, or the end of the attributes. */
enum ipp_status ipp_step_delimiter(struct ipp_grammar *grammar);

/* Steps over any other item, given as it is on the wire. */
enum ipp_status ipp_step_value(struct ipp_grammar *grammar, int tag, bool named,
                               const uint8_t *value, uint32_t length);
