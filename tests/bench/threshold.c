/* The peer for raster: reads sgray_8 through libcups, thresholds it, and writes black_1. */
#include <cups/raster.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>

int main(int count, char **arguments) {
    if (count != 3)
        return 2;
    cups_raster_t *in = cupsRasterOpen(open(arguments[1], O_RDONLY), CUPS_RASTER_READ);
    cups_raster_t *out = cupsRasterOpen(creat(arguments[2], 0666), CUPS_RASTER_WRITE_PWG);
    unsigned char thresholds[16][16];
    for (unsigned i = 0; i < 256; i++)
        thresholds[i / 16][i % 16] = (unsigned char)(i * 167 % 255 + 1);
    cups_page_header2_t header;
    while (cupsRasterReadHeader2(in, &header)) {
        unsigned width = header.cupsWidth, size = (width + 7) / 8;
        unsigned char *grey = malloc(width), *dots = malloc(size);
        header.cupsColorSpace = CUPS_CSPACE_K;
        header.cupsBitsPerColor = header.cupsBitsPerPixel = 1;
        header.cupsBytesPerLine = size;
        cupsRasterWriteHeader2(out, &header);
        for (unsigned y = 0; y < header.cupsHeight; y++) {
            if (cupsRasterReadPixels(in, grey, width) != width)
                return 1;
            memset(dots, 0, size);
            for (unsigned x = 0; x < width; x++)
                if (grey[x] < thresholds[y % 16][x % 16])
                    dots[x / 8] |= 128 >> x % 8;
            cupsRasterWritePixels(out, dots, size);
        }
        free(grey);
        free(dots);
    }
    cupsRasterClose(out);
    return 0;
}
