#include "grammar.h"

static bool is_localized(const uint8_t *value, uint32_t length) {
    if (length < 4 || read16(value) > length - 4)
        return false;
    uint32_t language = read16(value);
    return read16(value + 2 + language) == length - 4 - language;
}

/* RFC 8010 table 7. */
static enum ipp_status check_size(int tag, const uint8_t *value, uint32_t length) {
    switch (tag) {
    case TAG_INTEGER:
    case TAG_ENUM:
        return length == 4 ? IPP_OK : IPP_BAD_SIZE;
    case TAG_BOOLEAN:
        return length == 1 ? IPP_OK : IPP_BAD_SIZE;
    case TAG_DATE_TIME:
        return length == 11 ? IPP_OK : IPP_BAD_SIZE;
    case TAG_RESOLUTION:
        return length == 9 ? IPP_OK : IPP_BAD_SIZE;
    case TAG_RANGE:
        return length == 8 ? IPP_OK : IPP_BAD_SIZE;
    case TAG_BEGIN_COLLECTION:
    case TAG_END_COLLECTION:
        return length == 0 ? IPP_OK : IPP_BAD_SIZE;
    case TAG_EXTENSION:
        return length >= 4 ? IPP_OK : IPP_BAD_SIZE;
    case TAG_MEMBER_NAME:
        return length > 0 ? IPP_OK : IPP_NO_MEMBER_NAME;
    case TAG_TEXT_WITH_LANGUAGE:
    case TAG_NAME_WITH_LANGUAGE:
        return is_localized(value, length) ? IPP_OK : IPP_BAD_LOCALIZED;
    default:
        return IPP_OK;
    }
}

static enum ipp_status check_place(const struct ipp_grammar *grammar, int tag, bool named) {
    bool structure = tag == TAG_MEMBER_NAME || tag == TAG_END_COLLECTION;
    if (grammar->state == BEFORE_GROUP)
        return IPP_NO_GROUP;
    if (grammar->depth == 0) {
        if (structure)
            return IPP_OUTSIDE_COLLECTION;
        return named || grammar->state == AFTER_VALUE ? IPP_OK : IPP_NO_NAME;
    }
    if (named)
        return IPP_NAME_IN_COLLECTION;
    if (structure)
        return grammar->state == BEFORE_MEMBER_VALUE ? IPP_NO_MEMBER_VALUE : IPP_OK;
    return grammar->state == BEFORE_MEMBER ? IPP_NO_MEMBER_NAME : IPP_OK;
}

enum ipp_status ipp_step_delimiter(struct ipp_grammar *grammar) {
    if (grammar->depth > 0)
        return IPP_OPEN_COLLECTION;
    grammar->state = BEFORE_ATTRIBUTE;
    return IPP_OK;
}

enum ipp_status ipp_step_value(struct ipp_grammar *grammar, int tag, bool named,
                               const uint8_t *value, uint32_t length) {
    enum ipp_status status = check_place(grammar, tag, named);
    if (status == IPP_OK)
        status = check_size(tag, value, length);
    if (status != IPP_OK)
        return status;

    if (tag == TAG_BEGIN_COLLECTION) {
        if (grammar->depth == IPP_MAX_DEPTH)
            return IPP_TOO_DEEP;
        grammar->depth++;
        grammar->state = BEFORE_MEMBER;
    } else {
        grammar->depth -= tag == TAG_END_COLLECTION;
        grammar->state = tag == TAG_MEMBER_NAME ? BEFORE_MEMBER_VALUE : AFTER_VALUE;
    }
    return IPP_OK;
}

const char *ipp_explain(enum ipp_status status) {
    static const char *const explanations[] = {
        [IPP_OK] = "no error",
        [IPP_INCOMPLETE] = "the message stops before its end-of-attributes tag",
        [IPP_TOO_MANY_BYTES] = "the attributes take too many bytes",
        [IPP_TOO_MANY_ITEMS] = "there are too many groups and values",
        [IPP_TOO_DEEP] = "collections are nested too deeply",
        [IPP_BAD_LENGTH] = "a name or value is longer than 32767 bytes",
        [IPP_BAD_SIZE] = "a value has the wrong length for its syntax",
        [IPP_BAD_LOCALIZED] = "the lengths of a language and its text do not add up",
        [IPP_BAD_TAG] = "a tag does not fit its place",
        [IPP_NO_GROUP] = "an attribute comes before any group tag",
        [IPP_NO_NAME] = "an attribute has no name",
        [IPP_NAME_IN_COLLECTION] = "a new attribute starts inside a collection",
        [IPP_NO_MEMBER_NAME] = "a member of a collection has no name",
        [IPP_NO_MEMBER_VALUE] = "a member of a collection has no value",
        [IPP_OUTSIDE_COLLECTION] = "a member name or endCollection is outside any collection",
        [IPP_OPEN_COLLECTION] = "a collection is not closed",
        [IPP_NO_ROOM] = "the output buffer is too small",
    };
    return explanations[status];
}
