/* Runs the fuzz target, without libFuzzer, on each file named: as it is, cut off at every byte,
 * and with every byte replaced in turn by values that mean something to the parser. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static long runs;

static void run(const uint8_t *data, size_t size) {
    uint8_t *exact = memcpy(malloc(size), data, size);
    LLVMFuzzerTestOneInput(exact, size);
    free(exact);
    runs++;
}

int main(int count, char **paths) {
    static const uint8_t telling[] = {0, 1, 3, 0x13, 0x21, 0x32, 0x34, 0x35, 0x37, 0x4a, 0x7f, 255};
    static uint8_t data[1 << 16];
    for (int index = 1; index < count; index++) {
        FILE *file = fopen(paths[index], "rb");
        if (!file)
            return 2;
        size_t size = fread(data, 1, sizeof data, file);
        fclose(file);
        run(data, size);
        for (size_t at = 0; at < size; at++) {
            uint8_t original = data[at];
            run(data, at);
            for (size_t choice = 0; choice < sizeof telling; choice++) {
                data[at] = telling[choice];
                run(data, size);
            }
            data[at] = original;
        }
    }
    printf("%ld\n", runs);
    return 0;
}
