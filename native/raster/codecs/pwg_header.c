#include "pwg_header.h"

#include <stdio.h>
#include <string.h>

static void put_number(uint8_t *at, uint32_t number) {
    for (int i = 0; i < 4; i++)
        at[i] = (uint8_t)(number >> (24 - 8 * i));
}

static void put_string(uint8_t *at, const char *text) {
    if (text)
        memcpy(at, text, strnlen(text, 63));
}

static uint32_t points(uint32_t hundredths, uint32_t pixels, uint32_t dpi) {
    if (hundredths)
        return (uint32_t)(((uint64_t)hundredths * 72 + 1270) / 2540);
    return dpi ? (uint32_t)(((uint64_t)pixels * 72 + dpi / 2) / dpi) : 0;
}

void pwg_write_header(uint8_t header[PWG_HEADER_SIZE], const pwg_page *page) {
    static const uint32_t spaces[] = {PWG_SPACE_BLACK, PWG_SPACE_SGRAY, PWG_SPACE_SRGB};
    uint32_t bits = page->type == PWG_BLACK_1 ? 1 : 8;
    uint32_t colors = page->type == PWG_SRGB_8 ? 3 : 1;
    uint32_t feed_dpi = page->feed_dpi ? page->feed_dpi : page->dpi;
    size_t vendor_size =
        page->vendor_size < PWG_VENDOR_DATA_SIZE ? page->vendor_size : PWG_VENDOR_DATA_SIZE;
    const uint32_t numbers[][2] = {
        {PWG_AT_CUT_MEDIA, page->cut_media},
        {PWG_AT_DUPLEX, page->duplex},
        {PWG_AT_RESOLUTION, page->dpi},
        {PWG_AT_RESOLUTION + 4, feed_dpi},
        {PWG_AT_INSERT_SHEET, page->insert_sheet},
        {PWG_AT_JOG, page->jog},
        {PWG_AT_LEADING_EDGE, page->leading_edge},
        {PWG_AT_MEDIA_POSITION, page->media_position},
        {PWG_AT_MEDIA_WEIGHT, page->media_weight},
        {PWG_AT_COPIES, page->copies},
        {PWG_AT_ORIENTATION, page->orientation},
        {PWG_AT_PAGE_SIZE, points(page->media_width, page->width, page->dpi)},
        {PWG_AT_PAGE_SIZE + 4, points(page->media_length, page->height, feed_dpi)},
        {PWG_AT_TUMBLE, page->tumble},
        {PWG_AT_WIDTH, page->width},
        {PWG_AT_HEIGHT, page->height},
        {PWG_AT_BITS_PER_COLOR, bits},
        {PWG_AT_BITS_PER_PIXEL, bits * colors},
        {PWG_AT_BYTES_PER_LINE, (page->width * bits * colors + 7) / 8},
        {PWG_AT_COLOR_SPACE, spaces[page->type]},
        {PWG_AT_COLORS, colors},
        {PWG_AT_TOTAL_PAGES, page->total_pages},
        {PWG_AT_CROSS_FEED_TRANSFORM, page->flip_x ? UINT32_MAX : 1},
        {PWG_AT_FEED_TRANSFORM, page->flip_y ? UINT32_MAX : 1},
        {PWG_AT_IMAGE_BOX, page->image_box[0]},
        {PWG_AT_IMAGE_BOX + 4, page->image_box[1]},
        {PWG_AT_IMAGE_BOX + 8, page->image_box[2]},
        {PWG_AT_IMAGE_BOX + 12, page->image_box[3]},
        {PWG_AT_ALTERNATE_PRIMARY, page->alternate_primary},
        {PWG_AT_QUALITY, page->quality},
        {PWG_AT_VENDOR_ID, page->vendor_id},
        {PWG_AT_VENDOR_SIZE, (uint32_t)vendor_size},
    };
    memset(header, 0, PWG_HEADER_SIZE);
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        put_number(header + numbers[i][0], numbers[i][1]);
    put_string(header + PWG_AT_MAGIC, "PwgRaster");
    put_string(header + PWG_AT_MEDIA_COLOR, page->media_color);
    put_string(header + PWG_AT_MEDIA_TYPE, page->media_type);
    put_string(header + PWG_AT_CONTENT_OPTIMIZE, page->content_optimize);
    put_string(header + PWG_AT_RENDERING_INTENT, page->rendering_intent);
    put_string(header + PWG_AT_MEDIA_NAME, page->media_name);
    if (vendor_size)
        memcpy(header + PWG_AT_VENDOR_DATA, page->vendor_data, vendor_size);
}

uint32_t pwg_media_position(const char *source) {
    static const char *const named[] = {
        "auto",  "main",   "alternate", "large-capacity", "manual", "envelope",    "disc",
        "photo", "hagaki", "main-roll", "alternate-roll", "top",    "middle",      "bottom",
        "side",  "left",   "right",     "center",         "rear",   "by-pass-tray"};
    unsigned number;
    if (!source)
        return 0;
    for (uint32_t i = 0; i < sizeof named / sizeof *named; i++)
        if (!strcmp(source, named[i]))
            return i;
    if (sscanf(source, "tray-%2u", &number) == 1 && number >= 1 && number <= 20)
        return 19 + number;
    if (sscanf(source, "roll-%2u", &number) == 1 && number >= 1 && number <= 10)
        return 39 + number;
    return 0;
}
