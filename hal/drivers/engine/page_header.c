#include "page_header.h"

pwg_page page_of_side(const platen_side *side) {
    return (pwg_page){
        .width = side->width,
        .height = side->height,
        .dpi = side->dpi,
        .feed_dpi = side->feed_dpi,
        .type = (pwg_type)side->pixels,
        .media_width = side->media_width,
        .media_length = side->media_length,
        .media_name = side->media,
        .media_type = side->media_type,
        .media_position = pwg_media_position(side->source),
        .duplex = side->duplex != PLATEN_ONE_SIDED,
        .tumble = side->duplex == PLATEN_SHORT_EDGE,
        .flip_x = side->flip_x,
        .flip_y = side->flip_y,
        .quality = side->quality,
    };
}
