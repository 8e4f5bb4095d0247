#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif
#include "pdf_cmyk.h"

#include <link.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#include "pdfium.h"

/* The table has an RGB colour for each of nine levels of each ink. Black varies fastest. */
#define LEVELS 9
#define TABLE_SIZE (LEVELS * LEVELS * LEVELS * LEVELS * 3)

/* Its start, by which it is found: what PDFium shows for the levels of black alone. */
static const uint8_t shown[LEVELS][3] = {
    {255, 255, 255}, {225, 226, 228}, {199, 200, 202}, {173, 174, 178}, {147, 149, 152},
    {123, 125, 128}, {99, 99, 102},   {69, 70, 71},    {34, 30, 31},
};

static void darken(uint8_t *table) {
    for (size_t i = 0; i < TABLE_SIZE; i++) {
        size_t black = i / 3 % LEVELS;
        unsigned wanted = black < LEVELS - 1 ? 255 - 32 * (unsigned)black : 0;
        unsigned level = table[i] * wanted / shown[black][i % 3];
        table[i] = (uint8_t)(level < wanted ? level : wanted);
    }
}

static bool rewrite(uint8_t *table, unsigned segment_flags) {
    uint8_t *start = table - (uintptr_t)table % (uintptr_t)sysconf(_SC_PAGESIZE);
    size_t size = (size_t)(table - start) + TABLE_SIZE;
    if (mprotect(start, size, PROT_READ | PROT_WRITE))
        return false;
    darken(table);
    return !mprotect(start, size, PROT_READ | (segment_flags & PF_X ? PROT_EXEC : 0));
}

static bool is_pdfium(const struct dl_phdr_info *library) {
    uintptr_t function = (uintptr_t)pdfium.FPDF_ClosePage - library->dlpi_addr;
    for (int i = 0; i < library->dlpi_phnum; i++)
        if (library->dlpi_phdr[i].p_type == PT_LOAD &&
            function - library->dlpi_phdr[i].p_vaddr < library->dlpi_phdr[i].p_memsz)
            return true;
    return false;
}

static int rewrite_in(struct dl_phdr_info *library, size_t size, void *done) {
    (void)size;
    if (!is_pdfium(library))
        return 0;
    for (int i = 0; i < library->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &library->dlpi_phdr[i];
        if (segment->p_type != PT_LOAD || (segment->p_flags & (PF_R | PF_W)) != PF_R)
            continue;
        uint8_t *start = (uint8_t *)(library->dlpi_addr + segment->p_vaddr);
        uint8_t *table = memmem(start, segment->p_filesz, shown, sizeof shown);
        if (table && table + TABLE_SIZE <= start + segment->p_filesz) {
            *(bool *)done = rewrite(table, segment->p_flags);
            break;
        }
    }
    return 1;
}

bool pdf_make_cmyk_black_solid(void) {
    bool done = false;
    dl_iterate_phdr(rewrite_in, &done);
    return done;
}
