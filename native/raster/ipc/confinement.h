/* What the sandboxes of workers and of filters are both made of: Landlock and seccomp rules. */
#ifndef PLATEN_CONFINEMENT_H
#define PLATEN_CONFINEMENT_H

#include <errno.h>
#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/landlock.h>
#include <linux/seccomp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#define READING (LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR)

long landlock_version(void);
uint64_t landlock_rights(void); /* all that this kernel has, over files */
/* Grants rights at and beneath a path. One that does not exist is passed over. */
bool landlock_allow(int ruleset, const char *path, uint64_t rights);

#if defined(__x86_64__)
#define ARCHITECTURE AUDIT_ARCH_X86_64
#elif defined(__aarch64__)
#define ARCHITECTURE AUDIT_ARCH_AARCH64
#endif

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define PERMIT BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define REFUSE BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM)
#define UNLESS_EQUAL_SKIP(value, count) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, 0, count)
#define IF_EQUAL_SKIP(value, count) BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, value, count, 0)
#define ALLOW(call) UNLESS_EQUAL_SKIP(SYS_##call, 1), PERMIT

/* clang-format off */
#define THIS_ARCHITECTURE_ONLY \
    LOAD(arch), IF_EQUAL_SKIP(ARCHITECTURE, 1), BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_KILL_PROCESS)

#ifdef SYS_stat
#define ALLOW_OLDER_STATUS ALLOW(stat), ALLOW(lstat), ALLOW(readlink), ALLOW(access),
#else
#define ALLOW_OLDER_STATUS
#endif

/* Memory, the time, files' status, and descriptors that are open. */
#define ALLOW_COMPUTING \
    ALLOW(read), ALLOW(pread64), ALLOW(readv), ALLOW(preadv), ALLOW(preadv2), ALLOW(lseek), \
    ALLOW(write), ALLOW(close), \
    ALLOW(mmap), ALLOW(munmap), ALLOW(mremap), ALLOW(mprotect), ALLOW(madvise), ALLOW(brk), \
    ALLOW(fstat), ALLOW(newfstatat), ALLOW(statx), ALLOW(getdents64), ALLOW(readlinkat), \
    ALLOW(faccessat), ALLOW(getcwd), ALLOW_OLDER_STATUS \
    ALLOW(futex), ALLOW(getrandom), ALLOW(getpid), ALLOW(gettid), ALLOW(uname), ALLOW(sysinfo), \
    ALLOW(getuid), ALLOW(geteuid), ALLOW(getgid), ALLOW(getegid), ALLOW(sched_getaffinity), \
    ALLOW(clock_gettime), ALLOW(gettimeofday), ALLOW(setitimer), \
    ALLOW(rt_sigaction), ALLOW(rt_sigprocmask), ALLOW(rt_sigreturn), ALLOW(restart_syscall), \
    ALLOW(exit), ALLOW(exit_group)
/* clang-format on */

#endif
