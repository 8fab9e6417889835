/* Stands between spinneyd and the C library, by LD_PRELOAD, and fails what the rules say. */
#include <errno.h>
#include <execinfo.h>
#include <linux/netlink.h>
#include <linux/rtnetlink.h>
#include <malloc.h>
#include <signal.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/uio.h>

#include "lib/base/macros.h"
#include "lib/base/rng.h"
#include "lib/spinney.h"
#include "test/system/inject.h"

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): glibc's names are reserved

enum {
    TRACE_DEPTH = 24,
    NOVEL_DEPTH = 6, /* of calls that tell allocations apart, this file's own included */
    BLOCKED_POLL_US = 10000,
};

static struct fault_rules *rules;

static void report_crash(int number)
{
    static const char words[] = "crashed:\n";
    void *calls[TRACE_DEPTH];

    if (write(STDERR_FILENO, words, sizeof(words) - 1) > 0)
        backtrace_symbols_fd(calls, backtrace(calls, TRACE_DEPTH), STDERR_FILENO);
    raise(number);
}

__attribute__((constructor)) static void start(void)
{
    const struct sigaction on_crash = {.sa_handler = report_crash, .sa_flags = SA_RESETHAND};

    backtrace(&(void *){NULL}, 1); /* only its first call allocates */
    sigaction(SIGSEGV, &on_crash, NULL);
    sigaction(SIGABRT, &on_crash, NULL);
    rules = fault_rules_map();
    if (!rules)
        abort();
}

static bool should_fail(enum injected_fault fault)
{
    if (!rules) /* libraries that start before this one allocate too */
        return false;

    struct fault_rule *rule = &rules->of[fault];
    const uint64_t chance = ++rule->chances;

    if (chance > rule->last || chance < rule->first || chance % rule->one_in)
        return false;
    rule->failures++;
    return true;
}

static int fail_with(int code)
{
    errno = code;
    return -1;
}

/* Memory. The rest of glibc allocates through these. */

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t size);
void *__libc_memalign(size_t alignment, size_t size);

/* Start-up makes thousands of allocations, nearly all in a few loops. */
static bool is_novel(void)
{
    static atomic_bool seen[1 << 22];
    void *calls[NOVEL_DEPTH];
    uint64_t hash = 0;

    if (!rules || !rules->of[FAULT_NOVEL].last)
        return false;
    for (int i = backtrace(calls, NOVEL_DEPTH); i-- > 0;)
        hash = rng_mix(hash + (uintptr_t)calls[i]);
    return !atomic_exchange(&seen[hash % COUNT_OF(seen)], true);
}

static bool memory_is_short(void)
{
    return (should_fail(FAULT_MEMORY) || (is_novel() && should_fail(FAULT_NOVEL))) &&
           fail_with(ENOMEM);
}

void *malloc(size_t size)
{
    return memory_is_short() ? NULL : __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    return memory_is_short() ? NULL : __libc_calloc(count, size);
}

void *realloc(void *memory, size_t size)
{
    return size && memory_is_short() ? NULL : __libc_realloc(memory, size);
}

void *aligned_alloc(size_t alignment, size_t size)
{
    return memory_is_short() ? NULL : __libc_memalign(alignment, size);
}

int posix_memalign(void **memory, size_t alignment, size_t size)
{
    *memory = aligned_alloc(alignment, size);
    return *memory ? 0 : ENOMEM;
}

/* Netlink. DPDK's own requests go by sendmsg, and are left alone. */

static _Thread_local struct {
    int fd;
    bool lost, late;
} answers; /* to the last batch */

/* The kernel itself refuses a type that it does not know. */
static void invalidate_requests(struct nlmsghdr *request, size_t size)
{
    for (ssize_t left = (ssize_t)size; NLMSG_OK(request, left); request = NLMSG_NEXT(request, left))
        if (should_fail(FAULT_REFUSED))
            request->nlmsg_type = RTM_MAX + 1;
}

ssize_t sendto(int fd, const void *bytes, size_t size, int flags, __CONST_SOCKADDR_ARG to,
               socklen_t to_size)
{
    static _Thread_local struct nlmsghdr batch[(1 << 20) / sizeof(struct nlmsghdr)];
    const struct sockaddr *address = to.__sockaddr__;

    if (!address || address->sa_family != AF_NETLINK)
        return syscall(SYS_sendto, fd, bytes, size, flags, address, to_size);
    if (size > sizeof(batch))
        abort();
    while (should_fail(FAULT_BLOCKED))
        usleep(BLOCKED_POLL_US);
    if (should_fail(FAULT_UNSENT))
        return fail_with(ENOBUFS);
    answers.fd = fd;
    answers.lost = should_fail(FAULT_LOST);
    answers.late = should_fail(FAULT_LATE);
    invalidate_requests(memcpy(batch, bytes, size), size);
    return syscall(SYS_sendto, fd, batch, size, flags, address, to_size);
}

static ssize_t receive(int fd, void *bytes, size_t size, int flags)
{
    return syscall(SYS_recvfrom, fd, bytes, size, flags, NULL, NULL);
}

ssize_t recv(int fd, void *bytes, size_t size, int flags)
{
    if (fd == answers.fd && answers.lost) {
        answers.lost = false;
        while (receive(fd, bytes, size, MSG_DONTWAIT) >= 0)
            continue;
        return fail_with(ENOBUFS);
    }
    if (fd == answers.fd && answers.late) {
        answers.late = false;
        return fail_with(ENOMEM);
    }
    return receive(fd, bytes, size, flags);
}

/* Frames. DPDK's TAP driver writes the packet information first, and then the frame. */

static bool is_control_frame(const struct iovec *pieces, int count)
{
    static const uint8_t address[] = {SPN_CONTROL_MAC};

    return count > 1 && pieces[1].iov_len >= sizeof(address) &&
           memcmp(pieces[1].iov_base, address, sizeof(address)) == 0;
}

ssize_t writev(int fd, const struct iovec *pieces, int count)
{
    if (is_control_frame(pieces, count) && should_fail(FAULT_FRAME))
        return fail_with(ENOBUFS);
    return syscall(SYS_writev, fd, pieces, count);
}

/* The log */

ssize_t write(int fd, const void *bytes, size_t size)
{
    while (fd == STDERR_FILENO && should_fail(FAULT_SPIN))
        continue;
    return syscall(SYS_write, fd, bytes, size);
}

// NOLINTEND(readability-inconsistent-declaration-parameter-name)
