#define _GNU_SOURCE
#include "sandbox.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/landlock.h>
#include <linux/seccomp.h>
#include <signal.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

#if defined(__x86_64__)
#define ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#endif

bool sandbox_tie_to_parent(void) {
    return !prctl(PR_SET_PDEATHSIG, SIGKILL) && !setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
}

static long landlock_version(void) {
    return syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
}

bool sandbox_has_landlock(void) {
    return landlock_version() > 0;
}

static bool allow_reading(int ruleset, const char *path) {
    struct landlock_path_beneath_attr rule = {LANDLOCK_ACCESS_FS_READ_FILE,
                                              open(path, O_PATH | O_CLOEXEC)};
    struct stat status;
    if (rule.parent_fd < 0)
        return true;
    if (!fstat(rule.parent_fd, &status) && S_ISDIR(status.st_mode))
        rule.allowed_access |= LANDLOCK_ACCESS_FS_READ_DIR;
    bool added = !syscall(SYS_landlock_add_rule, ruleset, LANDLOCK_RULE_PATH_BENEATH, &rule, 0);
    close(rule.parent_fd);
    return added;
}

bool sandbox_limit_files(const char *const *readable, size_t count) {
    long version = landlock_version();
    int rights = version >= 5 ? 16 : version >= 3 ? 15 : version == 2 ? 14 : 13;
    struct landlock_ruleset_attr all = {.handled_access_fs = ((uint64_t)1 << rights) - 1};
    int ruleset = (int)syscall(SYS_landlock_create_ruleset, &all, sizeof all, 0);
    if (ruleset < 0)
        return false;
    bool done = !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    for (size_t i = 0; done && i < count; i++)
        done = allow_reading(ruleset, readable[i]);
    done = done && !syscall(SYS_landlock_restrict_self, ruleset, 0);
    close(ruleset);
    return done;
}

#ifdef ARCHITECTURE

bool sandbox_has_seccomp(void) {
    /* With no filter to read, a kernel that has filters answers EFAULT. */
    return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, NULL) < 0 && errno == EFAULT;
}

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define PERMIT BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define REFUSE BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM)
#define UNLESS_EQUAL_SKIP(value, count) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, count)
#define IF_EQUAL_SKIP(value, count) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, count, 0)
#define ALLOW(call) UNLESS_EQUAL_SKIP(SYS_##call, 1), PERMIT
#define WRITING (O_ACCMODE | O_CREAT | O_TRUNC)

bool sandbox_limit_calls(void) {
    /* clang-format off */
    struct sock_filter filter[] = {
        LOAD(arch), IF_EQUAL_SKIP(ARCHITECTURE, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS),
        LOAD(nr),
        ALLOW(read), ALLOW(pread64), ALLOW(readv), ALLOW(preadv), ALLOW(preadv2), ALLOW(lseek),
        ALLOW(write), ALLOW(close), ALLOW(recvfrom), ALLOW(recvmsg), ALLOW(sendto),
        ALLOW(mmap), ALLOW(munmap), ALLOW(mremap), ALLOW(mprotect), ALLOW(madvise), ALLOW(brk),
        ALLOW(fstat), ALLOW(newfstatat), ALLOW(statx), ALLOW(getdents64), ALLOW(readlinkat),
        ALLOW(faccessat), ALLOW(getcwd),
#ifdef SYS_stat
        ALLOW(stat), ALLOW(lstat), ALLOW(readlink), ALLOW(access),
#endif
        ALLOW(futex), ALLOW(getrandom), ALLOW(getpid), ALLOW(gettid), ALLOW(uname), ALLOW(sysinfo),
        ALLOW(getuid), ALLOW(geteuid), ALLOW(getgid), ALLOW(getegid), ALLOW(sched_getaffinity),
        ALLOW(clock_gettime), ALLOW(gettimeofday), ALLOW(setitimer),
        ALLOW(rt_sigaction), ALLOW(rt_sigprocmask), ALLOW(rt_sigreturn), ALLOW(restart_syscall),
        ALLOW(exit), ALLOW(exit_group),
        UNLESS_EQUAL_SKIP(SYS_openat, 4),
            LOAD(args[2]), BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, WRITING, 0, 1), REFUSE, PERMIT,
        /* Not F_SETOWN and its kin, which can signal another process. */
        UNLESS_EQUAL_SKIP(SYS_fcntl, 6),
            LOAD(args[1]), IF_EQUAL_SKIP(F_GETFD, 3), IF_EQUAL_SKIP(F_SETFD, 2),
            IF_EQUAL_SKIP(F_GETFL, 1), REFUSE, PERMIT,
        UNLESS_EQUAL_SKIP(SYS_ioctl, 3),
            LOAD(args[1]), UNLESS_EQUAL_SKIP(FIOCLEX, 1), PERMIT,
        REFUSE,
    };
    /* clang-format on */
    struct sock_fprog program = {sizeof filter / sizeof *filter, filter};
    return !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) &&
           !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program);
}

#else

bool sandbox_has_seccomp(void) {
    return false;
}

bool sandbox_limit_calls(void) {
    errno = ENOSYS;
    return false;
}

#endif
