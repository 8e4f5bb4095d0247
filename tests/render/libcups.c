/* Copies raster from standard input to standard output through libcups, as "urf", "pwg" or bare
 * "pixels". */
#include <cups/raster.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(int count, char **arguments) {
    if (count != 2)
        return 2;
    cups_mode_t mode =
        strcmp(arguments[1], "urf") ? CUPS_RASTER_WRITE_PWG : CUPS_RASTER_WRITE_APPLE;
    cups_raster_t *in = cupsRasterOpen(0, CUPS_RASTER_READ);
    cups_raster_t *out = strcmp(arguments[1], "pixels") ? cupsRasterOpen(1, mode) : NULL;
    cups_page_header2_t header;
    while (cupsRasterReadHeader2(in, &header)) {
        unsigned size = header.cupsBytesPerLine;
        unsigned char *line = malloc(size);
        fprintf(stderr, "%s %s %u %u %u %u %u %u %d\n", header.cupsPageSizeName, header.MediaType,
                header.PageSize[0], header.PageSize[1], header.MediaPosition, header.Duplex,
                header.Tumble, header.cupsInteger[8], (int)header.cupsInteger[2]);
        if (out)
            cupsRasterWriteHeader2(out, &header);
        for (unsigned y = 0; y < header.cupsHeight; y++) {
            if (cupsRasterReadPixels(in, line, size) != size)
                return 1;
            if (out)
                cupsRasterWritePixels(out, line, size);
            else
                fwrite(line, 1, size, stdout);
        }
        free(line);
    }
    return 0;
}
