#define _GNU_SOURCE
#include "filter_process.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/capability.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "confinement.h"
#include "sandbox.h"

#define RUNNING (READING | LANDLOCK_ACCESS_FS_EXECUTE)
#define DEVICES (LANDLOCK_ACCESS_FS_MAKE_CHAR | LANDLOCK_ACCESS_FS_MAKE_BLOCK)

enum { FIRST_UNUSED = 5, SCOPES_VERSION = 6, SCOPE_SIGNALS = 2 };

static bool limit_files(const filter_launch *launch) {
    long version = landlock_version();
    struct {
        uint64_t files, network, scopes;
    } handled = {landlock_rights(), 0, version >= SCOPES_VERSION ? SCOPE_SIGNALS : 0};
    int ruleset = (int)syscall(SYS_landlock_create_ruleset, &handled, sizeof handled, 0);
    uint64_t writing = LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_WRITE_FILE;
    bool done = ruleset >= 0 && landlock_allow(ruleset, "/dev/null", writing) &&
                landlock_allow(ruleset, launch->folder, handled.files & ~DEVICES);
    for (char **path = launch->readable; done && *path; path++)
        done = landlock_allow(ruleset, *path, RUNNING);
    return done && !syscall(SYS_landlock_restrict_self, ruleset, 0);
}

#ifdef ARCHITECTURE
/* What programs and shell scripts need for files, pipes, threads and children. Landlock says which
 * files. There is nothing for sockets, a file's owner or mode, or other processes. */
static bool limit_calls(void) {
    bool signals_stay_inside = landlock_version() >= SCOPES_VERSION;
    uint32_t signalling = signals_stay_inside ? SECCOMP_RET_ALLOW : SECCOMP_RET_ERRNO | EPERM;
    /* clang-format off */
    struct sock_filter filter[] = {
        THIS_ARCHITECTURE_ONLY, LOAD(nr), ALLOW_COMPUTING,
        ALLOW(openat), ALLOW(writev), ALLOW(pwrite64), ALLOW(ftruncate), ALLOW(fsync),
        ALLOW(fstatfs), ALLOW(statfs), ALLOW(fadvise64), ALLOW(sendfile), ALLOW(memfd_create),
        ALLOW(mkdirat), ALLOW(unlinkat), ALLOW(symlinkat), ALLOW(renameat), ALLOW(umask),
        ALLOW(chdir), ALLOW(fchdir), ALLOW(pipe2), ALLOW(dup), ALLOW(dup3), ALLOW(ppoll),
        ALLOW(pselect6), ALLOW(nanosleep), ALLOW(clock_nanosleep), ALLOW(clock_getres),
        ALLOW(execve), ALLOW(wait4), ALLOW(waitid), ALLOW(getppid), ALLOW(getpgid),
        ALLOW(set_tid_address), ALLOW(set_robust_list), ALLOW(rseq), ALLOW(sigaltstack),
        ALLOW(rt_sigsuspend), ALLOW(sched_yield), ALLOW(getrusage), ALLOW(times), ALLOW(getgroups),
        ALLOW(getresuid), ALLOW(getresgid),
#ifdef SYS_stat
        ALLOW(open), ALLOW(creat), ALLOW(mkdir), ALLOW(rmdir), ALLOW(unlink), ALLOW(symlink),
        ALLOW(rename), ALLOW(pipe), ALLOW(dup2), ALLOW(poll), ALLOW(select), ALLOW(fork),
        ALLOW(vfork), ALLOW(arch_prctl), ALLOW(getpgrp), ALLOW(time), ALLOW(alarm), ALLOW(pause),
#endif
        UNLESS_EQUAL_SKIP(SYS_kill, 1), BPF_STMT(BPF_RET | BPF_K, signalling),
        UNLESS_EQUAL_SKIP(SYS_tgkill, 1), BPF_STMT(BPF_RET | BPF_K, signalling),
        UNLESS_EQUAL_SKIP(SYS_clone, 4),
            LOAD(args[0]), BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, CLONE_NEWUSER, 0, 1), REFUSE, PERMIT,
        UNLESS_EQUAL_SKIP(SYS_prlimit64, 4), LOAD(args[0]), IF_EQUAL_SKIP(0, 1), REFUSE, PERMIT,
        /* Not F_SETOWN and its kin, which can signal another process. */
        UNLESS_EQUAL_SKIP(SYS_fcntl, 5),
            LOAD(args[1]), IF_EQUAL_SKIP(F_DUPFD_CLOEXEC, 2),
            BPF_JUMP(BPF_JMP | BPF_JGT | BPF_K, F_SETLKW, 0, 1), REFUSE, PERMIT,
        UNLESS_EQUAL_SKIP(SYS_ioctl, 5),
            LOAD(args[1]), IF_EQUAL_SKIP(FIOCLEX, 2), IF_EQUAL_SKIP(FIONREAD, 1),
            BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOTTY), PERMIT,
        /* The C library then falls back on an older call, such as clone for clone3. */
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | ENOSYS),
    };
    /* clang-format on */
    struct sock_fprog program = {sizeof filter / sizeof *filter, filter};
    return !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program);
}
#else
static bool limit_calls(void) {
    return true;
}
#endif

/* Descriptors 3 and 4 are CUPS's back and side channels, on which nothing comes. */
static bool arrange_descriptors(const filter_launch *launch) {
    int nowhere = open("/dev/null", O_RDWR | O_CLOEXEC), moved[FIRST_UNUSED];
    for (int i = 0; i < FIRST_UNUSED; i++)
        moved[i] = fcntl(i < 3 ? launch->standard[i] : nowhere, F_DUPFD, FIRST_UNUSED);
    for (int i = 0; i < FIRST_UNUSED; i++)
        if (dup2(moved[i], i) < 0)
            return false;
    if (syscall(SYS_close_range, FIRST_UNUSED, ~0u, 0))
        for (long i = FIRST_UNUSED, end = sysconf(_SC_OPEN_MAX); i < end; i++)
            close((int)i);
    return true;
}

static bool limit(int resource, rlim_t most) {
    struct rlimit now;
    return !getrlimit(resource, &now) &&
           (now.rlim_max < most || !setrlimit(resource, &(struct rlimit){most, most}));
}

static bool drop_privileges(void) {
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct none[2] = {{0}};
    return !prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) && !syscall(SYS_capset, &header, none);
}

/* When the system runs short, this goes before the printer does. */
static void volunteer_for_oom(void) {
    int score = open("/proc/self/oom_score_adj", O_WRONLY);
    if (score >= 0 && write(score, "1000", 4))
        close(score);
}

/* In the child of vfork, so it makes only system calls. Returns an errno. */
static int become_filter(const filter_launch *launch) {
    sigset_t none;
    sigemptyset(&none);
    for (int number = 1; number < NSIG; number++)
        signal(number, SIG_DFL);
    volunteer_for_oom();
    if (setsid() >= 0 && sandbox_tie_to_parent() && arrange_descriptors(launch) &&
        !chdir(launch->folder) && limit(RLIMIT_AS, launch->memory) &&
        limit(RLIMIT_FSIZE, launch->file_size) && drop_privileges() &&
        (!sandbox_has_landlock() || limit_files(launch)) &&
        (!sandbox_has_seccomp() || limit_calls()) && !sigprocmask(SIG_SETMASK, &none, NULL))
        execve(launch->program, launch->arguments, launch->environment);
    return errno;
}

int filter_spawn(const filter_launch *launch) {
    sigset_t all, before;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    volatile int cause = 0;
    pid_t child = vfork();
    if (!child) {
        cause = become_filter(launch);
        _exit(127);
    }
    if (child < 0)
        cause = errno;
    else if (cause)
        waitpid(child, NULL, 0);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return cause ? -cause : child;
}
