#define _GNU_SOURCE
#include "sandbox.h"

#include <fcntl.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#include "confinement.h"

bool sandbox_tie_to_parent(void) {
    return !prctl(PR_SET_PDEATHSIG, SIGKILL) && !setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
}

long landlock_version(void) {
    return syscall(SYS_landlock_create_ruleset, NULL, 0, LANDLOCK_CREATE_RULESET_VERSION);
}

bool sandbox_has_landlock(void) {
    return landlock_version() > 0;
}

uint64_t landlock_rights(void) {
    long version = landlock_version();
    int count = version >= 5 ? 16 : version >= 3 ? 15 : version == 2 ? 14 : 13;
    return ((uint64_t)1 << count) - 1;
}

bool landlock_allow(int ruleset, const char *path, uint64_t rights) {
    struct landlock_path_beneath_attr rule = {rights, open(path, O_PATH | O_CLOEXEC)};
    struct stat status;
    if (rule.parent_fd < 0)
        return true;
    if (fstat(rule.parent_fd, &status) || !S_ISDIR(status.st_mode))
        rule.allowed_access &= ~LANDLOCK_ACCESS_FS_READ_DIR;
    bool added = !syscall(SYS_landlock_add_rule, ruleset, LANDLOCK_RULE_PATH_BENEATH, &rule, 0);
    close(rule.parent_fd);
    return added;
}

bool sandbox_limit_files(const char *const *readable, size_t count) {
    struct landlock_ruleset_attr all = {.handled_access_fs = landlock_rights()};
    int ruleset = (int)syscall(SYS_landlock_create_ruleset, &all, sizeof all, 0);
    if (ruleset < 0)
        return false;
    bool done = !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
    for (size_t i = 0; done && i < count; i++)
        done = landlock_allow(ruleset, readable[i], READING);
    done = done && !syscall(SYS_landlock_restrict_self, ruleset, 0);
    close(ruleset);
    return done;
}

#ifdef ARCHITECTURE

bool sandbox_has_seccomp(void) {
    /* With no filter to read, a kernel that has filters answers EFAULT. */
    return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, NULL) < 0 && errno == EFAULT;
}

#define WRITING (O_ACCMODE | O_CREAT | O_TRUNC)

bool sandbox_limit_calls(void) {
    /* clang-format off */
    struct sock_filter filter[] = {
        THIS_ARCHITECTURE_ONLY, LOAD(nr), ALLOW_COMPUTING,
        ALLOW(recvfrom), ALLOW(recvmsg), ALLOW(sendto),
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
