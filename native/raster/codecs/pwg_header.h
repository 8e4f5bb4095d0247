/* The page header of PWG Raster (PWG 5102.4 section 4.3). Depends on nothing else in Platen, so
 * that drivers can compile it in. */
#ifndef PLATEN_PWG_HEADER_H
#define PLATEN_PWG_HEADER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PWG_SYNC "RaS2" /* once, at the start of a file */
#define PWG_SYNC_SIZE 4
#define PWG_HEADER_SIZE 1796
#define PWG_VENDOR_DATA_SIZE 1088

typedef enum { PWG_BLACK_1, PWG_SGRAY_8, PWG_SRGB_8 } pwg_type; /* as platen_pixels */

/* Zero and NULL mean the printer's default throughout. Strings are cut to 63 bytes. */
typedef struct {
    uint32_t width, height, dpi;
    pwg_type type;
    uint32_t media_width, media_length; /* hundredths of a millimetre; 0 goes by the pixels */
    const char *media_name, *media_type, *media_color;
    uint32_t media_position; /* see pwg_media_position */
    uint32_t media_weight;   /* grams a square metre */
    bool duplex, tumble;
    bool flip_x, flip_y; /* CrossFeedTransform and FeedTransform are -1 */
    uint32_t quality;    /* 3 draft, 4 normal, 5 high */
    const char *content_optimize, *rendering_intent;
    uint32_t cut_media, jog; /* when: 1 after the document, 2 job, 3 set, 4 page */
    bool insert_sheet;
    uint32_t leading_edge, orientation, copies, total_pages;
    uint32_t image_box[4];      /* left, top, right, bottom, in pixels */
    uint32_t alternate_primary; /* 0xRRGGBB */
    uint32_t vendor_id;         /* a USB vendor number */
    const void *vendor_data;
    size_t vendor_size; /* cut to PWG_VENDOR_DATA_SIZE */
    uint32_t feed_dpi;  /* down the page; 0 for as `dpi` */
} pwg_page;

void pwg_write_header(uint8_t header[PWG_HEADER_SIZE], const pwg_page *page);

/* The MediaPosition of an IPP media-source keyword; 0, automatic, for NULL or an unknown one. */
uint32_t pwg_media_position(const char *source);

/* Where the fields lie. Numbers are 32 bits, big-endian; strings take 64 bytes. */
enum pwg_field {
    PWG_AT_MAGIC = 0,
    PWG_AT_MEDIA_COLOR = 64,
    PWG_AT_MEDIA_TYPE = 128,
    PWG_AT_CONTENT_OPTIMIZE = 192,
    PWG_AT_CUT_MEDIA = 268,
    PWG_AT_DUPLEX = 272,
    PWG_AT_RESOLUTION = 276,
    PWG_AT_INSERT_SHEET = 300,
    PWG_AT_JOG = 304,
    PWG_AT_LEADING_EDGE = 308,
    PWG_AT_MEDIA_POSITION = 324,
    PWG_AT_MEDIA_WEIGHT = 328,
    PWG_AT_COPIES = 340,
    PWG_AT_ORIENTATION = 344,
    PWG_AT_PAGE_SIZE = 352,
    PWG_AT_TUMBLE = 368,
    PWG_AT_WIDTH = 372,
    PWG_AT_HEIGHT = 376,
    PWG_AT_BITS_PER_COLOR = 384,
    PWG_AT_BITS_PER_PIXEL = 388,
    PWG_AT_BYTES_PER_LINE = 392,
    PWG_AT_COLOR_ORDER = 396,
    PWG_AT_COLOR_SPACE = 400,
    PWG_AT_COLORS = 420,
    PWG_AT_TOTAL_PAGES = 452,
    PWG_AT_CROSS_FEED_TRANSFORM = 456,
    PWG_AT_FEED_TRANSFORM = 460,
    PWG_AT_IMAGE_BOX = 464,
    PWG_AT_ALTERNATE_PRIMARY = 480,
    PWG_AT_QUALITY = 484,
    PWG_AT_VENDOR_ID = 508,
    PWG_AT_VENDOR_SIZE = 512,
    PWG_AT_VENDOR_DATA = 516,
    PWG_AT_RENDERING_INTENT = 1668,
    PWG_AT_MEDIA_NAME = 1732
};

enum pwg_color_space {
    PWG_SPACE_RGB = 1,
    PWG_SPACE_BLACK = 3,
    PWG_SPACE_CMYK = 6,
    PWG_SPACE_SGRAY = 18,
    PWG_SPACE_SRGB = 19,
    PWG_SPACE_ADOBE_RGB = 20
};

#endif
