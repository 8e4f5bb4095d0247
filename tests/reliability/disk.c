/* Preloaded into the service, this makes its disk unreliable.
 *
 * Below the folder DISK it counts each write, sync, rename, link and unlink, and at number CUT_AT
 * kills the process. Each sync also copies what it has made durable to the folder DURABLE: a
 * file's bytes to INODE.file, and a folder's names to INODE.folder. After a cut, the disk is
 * rebuilt from those alone. While the file READ_ONLY exists, changes fail. */
#define _GNU_SOURCE
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))

static pid_t service;
static const char *disk, *durable, *read_only;
static long cut_at;
static atomic_long steps;

__attribute__((constructor)) static void start(void) {
    service = getpid();
    disk = getenv("DISK");
    durable = getenv("DURABLE");
    read_only = getenv("READ_ONLY");
    cut_at = getenv("CUT_AT") ? atol(getenv("CUT_AT")) : 0;
    unsetenv("LD_PRELOAD"); /* the render workers are not its business */
}

static bool on_disk(const char *path) {
    return getpid() == service && disk && !strncmp(path, disk, strlen(disk));
}

static bool open_on_disk(int file) {
    char link[64], path[PATH_MAX] = "";
    int before = errno;
    snprintf(link, sizeof link, "/proc/self/fd/%d", file);
    bool found = readlink(link, path, sizeof path - 1) > 0 && on_disk(path);
    errno = before;
    return found;
}

/* Whether the change must fail. */
static bool step(bool counts) {
    if (!counts)
        return false;
    if (++steps == cut_at)
        kill(service, SIGKILL);
    if (!read_only || access(read_only, F_OK))
        return false;
    errno = EROFS;
    return true;
}

/* A link of our own keeps a file's inode number from being given to another. */
static void pin(int folder, const char *name, ino_t inode) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%lu.pin", durable, inode);
    syscall(SYS_linkat, folder, name, AT_FDCWD, path, AT_SYMLINK_FOLLOW);
}

static void copy_names(const char *source, FILE *copy) {
    DIR *folder = opendir(source);
    for (struct dirent *entry; (entry = readdir(folder));) {
        if (entry->d_type == DT_REG)
            pin(dirfd(folder), entry->d_name, entry->d_ino);
        bool is_folder = entry->d_type == DT_DIR && entry->d_name[0] != '.';
        if (entry->d_type == DT_REG || is_folder)
            fprintf(copy, "%lu.%s %s\n", entry->d_ino, is_folder ? "folder" : "file",
                    entry->d_name);
    }
    closedir(folder);
}

static void copy_bytes(int file, const char *source, FILE *copy) {
    /* Closing a second descriptor would drop SQLite's locks, so use its own where it can read. */
    int readable = (fcntl(file, F_GETFL) & O_ACCMODE) == O_WRONLY ? open(source, O_RDONLY) : file;
    char buffer[16384];
    off_t at = 0;
    for (ssize_t size; (size = pread(readable, buffer, sizeof buffer, at)) > 0; at += size)
        fwrite(buffer, 1, (size_t)size, copy);
    if (readable != file)
        close(readable);
}

int fsync(int file) {
    bool counts = open_on_disk(file);
    if (step(counts))
        return -1;
    if (!counts || !durable)
        return 0;
    struct stat about;
    char source[64], partial[PATH_MAX], whole[PATH_MAX];
    fstat(file, &about);
    snprintf(source, sizeof source, "/proc/self/fd/%d", file);
    snprintf(partial, sizeof partial, "%s/%d.partial", durable, gettid());
    snprintf(whole, sizeof whole, "%s/%lu.%s", durable, about.st_ino,
             S_ISDIR(about.st_mode) ? "folder" : "file");
    FILE *copy = fopen(partial, "w");
    if (S_ISDIR(about.st_mode)) {
        copy_names(source, copy);
    } else {
        pin(AT_FDCWD, source, about.st_ino);
        copy_bytes(file, source, copy);
    }
    fclose(copy);
    return REAL(rename)(partial, whole);
}

int fdatasync(int file) {
    return fsync(file);
}

ssize_t write(int file, const void *data, size_t size) {
    return step(open_on_disk(file)) ? -1 : REAL(write)(file, data, size);
}

ssize_t pwrite64(int file, const void *data, size_t size, off64_t at) {
    return step(open_on_disk(file)) ? -1 : REAL(pwrite64)(file, data, size, at);
}

int ftruncate64(int file, off64_t size) {
    return step(open_on_disk(file)) ? -1 : REAL(ftruncate64)(file, size);
}

int rename(const char *old, const char *new) {
    return step(on_disk(new)) ? -1 : REAL(rename)(old, new);
}

int link(const char *old, const char *new) {
    return step(on_disk(new)) ? -1 : REAL(link)(old, new);
}

int unlink(const char *path) {
    return step(on_disk(path)) ? -1 : REAL(unlink)(path);
}
