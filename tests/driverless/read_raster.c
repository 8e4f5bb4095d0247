/* Reads URF or PWG Raster with libcups. Each page becomes a line of its header, and its pixels. */
#include <cups/raster.h>
#include <stdio.h>
#include <stdlib.h>

int main(void) {
    cups_raster_t *in = cupsRasterOpen(0, CUPS_RASTER_READ);
    cups_page_header2_t header;
    while (cupsRasterReadHeader2(in, &header)) {
        unsigned size = header.cupsBytesPerLine * header.cupsHeight;
        unsigned char *pixels = malloc(size);
        if (cupsRasterReadPixels(in, pixels, size) != size)
            return 1;
        printf("%u %u %u %u %u %u %u %u\n", header.cupsWidth, header.cupsHeight,
               header.cupsBitsPerPixel, header.cupsColorSpace, header.HWResolution[0],
               header.Duplex, header.Tumble, header.MediaPosition);
        fwrite(pixels, 1, size, stdout);
        free(pixels);
    }
    return 0;
}
