#include "tray.h"

#include <dirent.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "page_header.h"
#include "runs.h"

typedef char path_name[PATH_MAX];

static bool refuse(int cause) {
    errno = cause;
    return false;
}

static bool make_folders(const char *folder) {
    path_name path;
    snprintf(path, sizeof path, "%s/", folder);
    for (char *slash = path; (slash = strchr(slash + 1, '/'));) {
        *slash = 0;
        if (access(path, F_OK) && mkdir(path, 0777) && errno != EEXIST)
            return false;
        *slash = '/';
    }
    return !access(path, W_OK);
}

static const char *draft_path(const tray *self, const char *part, path_name path) {
    snprintf(path, sizeof(path_name), "%s/.job-%u.%s", self->folder, self->job, part);
    return path;
}

static const char *job_path(const tray *self, path_name path) {
    snprintf(path, sizeof(path_name), "%s/job-%u", self->folder, self->job);
    return path;
}

bool tray_open(tray *self, const char *folder) {
    if (!*folder || strlen(folder) >= sizeof self->folder)
        return refuse(*folder ? ENAMETOOLONG : ENOENT);
    strcpy(self->folder, folder);
    return make_folders(folder);
}

void tray_start_job(tray *self, uint32_t job) {
    path_name path;
    self->job = job;
    self->last_number = 0;
    DIR *folder = opendir(job_path(self, path));
    if (!folder)
        return;
    for (struct dirent *entry; (entry = readdir(folder));) {
        char *end;
        unsigned long number = strtoul(entry->d_name, &end, 10);
        if (!strcmp(end, ".pwg") && number > self->last_number && number < UINT32_MAX)
            self->last_number = number;
    }
    closedir(folder);
}

static bool write_header(tray *self) {
    const platen_side *side = &self->side;
    char finishing[PWG_VENDOR_DATA_SIZE];
    snprintf(finishing, sizeof finishing, "bin=%s;finishings=%s;ends-set=%d", side->output_bin,
             side->finishings, side->ends_set);
    pwg_page page = page_of_side(side);
    page.flip_x = page.flip_y = false;
    page.total_pages = 1;
    page.vendor_data = finishing;
    page.vendor_size = strlen(finishing);
    uint8_t header[PWG_SYNC_SIZE + PWG_HEADER_SIZE] = PWG_SYNC;
    pwg_write_header(header + PWG_SYNC_SIZE, &page);
    return fwrite(header, sizeof header, 1, self->draft);
}

static void release_side(tray *self) {
    if (self->draft)
        fclose(self->draft);
    if (self->reversed)
        fclose(self->reversed);
    free(self->scratch);
    self->draft = self->reversed = NULL;
    self->scratch = NULL;
}

bool tray_start_side(tray *self, const platen_side *side) {
    path_name path;
    release_side(self);
    if (!side->width || !side->height || (side->back && !self->has_front))
        return refuse(EINVAL);
    self->side = *side;
    self->rows = 0;
    if (!make_folders(self->folder)) /* people empty the tray by deleting it */
        return false;
    if (side->flip_x && !(self->scratch = malloc(4 * (size_t)side->bytes_per_line)))
        return false;
    if (side->flip_y) {
        if (!(self->reversed = fopen(draft_path(self, "lines", path), "w+e")))
            return false;
        unlink(path);
    }
    self->draft = fopen(draft_path(self, side->back ? "back" : "front", path), "we");
    return self->draft && write_header(self);
}

static void mirror(const platen_side *side, const uint8_t *line, uint8_t *mirrored) {
    size_t last = side->width - 1;
    if (side->pixels == PLATEN_BLACK_1) {
        memset(mirrored, 0, side->bytes_per_line);
        for (size_t x = 0; x <= last; x++)
            mirrored[(last - x) / 8] |= (line[x / 8] >> (7 - x % 8) & 1) << (7 - (last - x) % 8);
    } else if (side->pixels == PLATEN_SGRAY_8) {
        for (size_t x = 0; x <= last; x++)
            mirrored[last - x] = line[x];
    } else {
        for (size_t x = 0; x <= last; x++)
            memcpy(mirrored + 3 * (last - x), line + 3 * x, 3);
    }
}

bool tray_write(tray *self, const uint8_t *lines, size_t size) {
    const platen_side *side = &self->side;
    size_t line_size = side->bytes_per_line, unit = side->pixels == PLATEN_SRGB_8 ? 3 : 1;
    FILE *file = self->reversed ? self->reversed : self->draft;
    if (!self->draft)
        return refuse(EINVAL);
    for (const uint8_t *end = lines + size; lines < end;) {
        uint8_t repeat = *lines++;
        const uint8_t *runs = lines;
        size_t length = unpack_runs(runs, end - runs, self->scratch, line_size, unit);
        if (!length || repeat >= side->height - self->rows)
            return refuse(EINVAL);
        lines += length;
        self->rows += repeat + 1;
        if (side->flip_x) {
            uint8_t *mirrored = self->scratch + line_size, *packed = mirrored + line_size;
            mirror(side, self->scratch, mirrored);
            length = pack_runs(mirrored, line_size, unit, packed);
            runs = packed;
        }
        if (fputc(repeat, file) == EOF || !fwrite(runs, length, 1, file) ||
            (self->reversed && !fwrite(&length, sizeof length, 1, file)))
            return false;
    }
    return true;
}

static bool copy_upright(tray *self) {
    uint8_t *line = malloc(2 * (size_t)self->side.bytes_per_line + 1);
    int file = fileno(self->reversed);
    bool copied = line && !fflush(self->reversed);
    for (off_t at = ftello(self->reversed); copied && at > 0;) {
        size_t length;
        at -= sizeof length;
        copied = pread(file, &length, sizeof length, at) == sizeof length;
        if (copied) {
            at -= ++length; /* with its repeat count */
            copied = pread(file, line, length, at) == (ssize_t)length &&
                     fwrite(line, length, 1, self->draft);
        }
    }
    free(line);
    return copied;
}

bool tray_end_side(tray *self) {
    if (!self->draft || self->rows != self->side.height)
        return refuse(EINVAL);
    if ((self->reversed && !copy_upright(self)) || fflush(self->draft))
        return false;
    release_side(self);
    self->has_front = true;
    return true;
}

static bool deliver_side(tray *self, const char *part) {
    path_name draft, path;
    snprintf(path, sizeof path, "%s/job-%u/%04u.pwg", self->folder, self->job,
             self->last_number + 1);
    if (rename(draft_path(self, part, draft), path))
        return false;
    self->last_number++;
    return true;
}

bool tray_deliver_sheet(tray *self) {
    path_name path;
    self->has_front = false;
    return make_folders(job_path(self, path)) && deliver_side(self, "front") &&
           (!self->side.back || deliver_side(self, "back"));
}

void tray_drop_sheet(tray *self) {
    path_name path;
    release_side(self);
    self->has_front = false;
    unlink(draft_path(self, "front", path));
    unlink(draft_path(self, "back", path));
}
