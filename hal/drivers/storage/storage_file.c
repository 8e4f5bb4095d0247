/* Storage on any mounted file system, with the device key in a file. */
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <limits.h>
#include <platen/storage.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/sysmacros.h>
#include <unistd.h>

#include "../common/support.h"

enum { MIB = 1 << 20, WORN_PERCENT = 90, ALMOST_FULL_RESERVES = 8 };

typedef struct {
    char folder[PATH_MAX], key_path[PATH_MAX], wear_path[PATH_MAX];
    uint64_t reserve;
    dev_t device;
    bool key_in_folder, key_seen;
} file_storage;

static void *storage_open(const char *folder, const platen_option *options, platen_error *error) {
    long reserve = 4;
    if (!check_options(options, "key-file, wear-file, reserve-mib", error) ||
        !number_option(options, "reserve-mib", 0, INT_MAX, &reserve, error))
        return NULL;
    struct stat about;
    file_storage *self = stat(folder, &about) ? NULL : calloc(1, sizeof *self);
    if (!self) {
        fail(error, "%s: %s", folder, strerror(errno));
        return NULL;
    }
    self->reserve = (uint64_t)reserve * MIB;
    self->device = about.st_dev;
    snprintf(self->folder, PATH_MAX, "%s", folder);

    const char *key_file = text_option(options, "key-file", NULL);
    self->key_in_folder = !key_file;
    if (key_file)
        snprintf(self->key_path, PATH_MAX, "%s", key_file);
    else
        snprintf(self->key_path, PATH_MAX, "%s/device.key", folder);

    const char *wear_file = text_option(options, "wear-file", NULL);
    if (wear_file)
        snprintf(self->wear_path, PATH_MAX, "%s", wear_file);
    else /* A partition's parent is the disk, and an eMMC disk estimates its own wear. */
        snprintf(self->wear_path, PATH_MAX, "/sys/dev/block/%u:%u/../device/life_time",
                 major(about.st_dev), minor(about.st_dev));
    return self;
}

static bool sync_parent(const char *path) {
    char copy[PATH_MAX];
    snprintf(copy, sizeof copy, "%s", path);
    int folder = open(dirname(copy), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0)
        return false;
    bool synced = !fsync(folder);
    close(folder);
    return synced;
}

/* The key gets its name only when it is whole, and link() never replaces another maker's. */
static bool make_key(const char *path) {
    char draft[PATH_MAX + 8];
    snprintf(draft, sizeof draft, "%s.XXXXXX", path);
    int file = mkostemp(draft, O_CLOEXEC);
    if (file < 0)
        return false;
    uint8_t key[PLATEN_KEY_SIZE];
    errno = ENOSPC; /* what a short write means */
    bool made = getrandom(key, sizeof key, 0) == sizeof key &&
                write(file, key, sizeof key) == sizeof key && !fsync(file) &&
                (!link(draft, path) || errno == EEXIST);
    int cause = errno;
    explicit_bzero(key, sizeof key);
    close(file);
    unlink(draft);
    errno = cause;
    return made && sync_parent(path);
}

static platen_result storage_device_key(void *storage, uint8_t *key, platen_error *error) {
    file_storage *self = storage;
    int file = open(self->key_path, O_RDONLY | O_CLOEXEC);
    /* A key that was here and has gone means that the disk has gone, not that it is new. */
    if (file < 0 && errno == ENOENT && !self->key_seen && make_key(self->key_path))
        file = open(self->key_path, O_RDONLY | O_CLOEXEC);
    if (file < 0) {
        fail(error, "%s: %s", self->key_path, strerror(errno));
        return PLATEN_FAILED;
    }
    uint8_t extra;
    bool whole = read(file, key, PLATEN_KEY_SIZE) == PLATEN_KEY_SIZE && !read(file, &extra, 1);
    close(file);
    if (!whole) {
        fail(error, "%s is damaged: a device key has %d bytes", self->key_path, PLATEN_KEY_SIZE);
        return PLATEN_FAILED;
    }
    self->key_seen = true;
    return PLATEN_OK;
}

/* eMMC gives two estimates, one for each kind of cell, in tenths of its life rounded up. */
static int32_t read_wear(const char *path) {
    char text[32];
    unsigned first, second;
    if (!read_text(path, text, sizeof text) || sscanf(text, "%x %x", &first, &second) != 2)
        return -1;
    unsigned tenths = first > second ? first : second;
    return tenths == 0 || tenths > 11 ? -1 : (int32_t)(tenths - 1) * 10;
}

/* An unmounted disk leaves its mount point behind, so the folder being there proves little. */
static bool is_present(const file_storage *self) {
    struct stat about;
    if (self->key_in_folder && self->key_seen)
        return !stat(self->key_path, &about);
    return !stat(self->folder, &about) && about.st_dev == self->device;
}

static void storage_status(void *storage, platen_storage_status *status) {
    file_storage *self = storage;
    struct statvfs disk;
    if (!is_present(self) || statvfs(self->folder, &disk)) {
        status->conditions = PLATEN_STORAGE_REMOVED;
        return;
    }
    status->capacity = (uint64_t)disk.f_blocks * disk.f_frsize;
    status->free = (uint64_t)disk.f_bavail * disk.f_frsize;
    status->wear = read_wear(self->wear_path);
    if (disk.f_flag & ST_RDONLY || access(self->folder, W_OK))
        status->conditions |= PLATEN_STORAGE_READ_ONLY;
    if (status->free <= self->reserve || (disk.f_files && !disk.f_favail))
        status->conditions |= PLATEN_STORAGE_FULL;
    else if (status->free <= self->reserve * ALMOST_FULL_RESERVES)
        status->conditions |= PLATEN_STORAGE_ALMOST_FULL;
    if (status->wear >= WORN_PERCENT)
        status->conditions |= PLATEN_STORAGE_WORN;
}

const platen_storage_ops platen_storage_driver = {
    .abi = PLATEN_STORAGE_ABI,
    .open = storage_open,
    .close = free,
    .device_key = storage_device_key,
    .status = storage_status,
};
