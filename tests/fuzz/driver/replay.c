/* Stands in for libFuzzer: gives a target each file that is named, once. */
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int main(int count, char **paths) {
    for (int i = 1; i < count; i++) {
        struct stat status;
        FILE *file = fopen(paths[i], "rb");
        assert(file && !stat(paths[i], &status));
        uint8_t *data = malloc((size_t)status.st_size);
        LLVMFuzzerTestOneInput(data, fread(data, 1, (size_t)status.st_size, file));
        free(data);
        fclose(file);
    }
    printf("%d\n", count - 1);
    return 0;
}
