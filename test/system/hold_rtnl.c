/*
 * Holds the kernel's netlink lock for two seconds, as a driver does during `ethtool -t`. It prints
 * "held" once it has the lock. The lock is the whole machine's, so every namespace waits.
 *
 * An ethtool ioctl copies out its answer under the lock. Here the answer falls on a page whose
 * fault goes to a userfaultfd, and is never served. The end of the process, however it comes, ends
 * that wait. The kernel itself sends the SIGKILL that bounds it, which works on a stopped process.
 */
#include <errno.h>
#include <fcntl.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <linux/userfaultfd.h>
#include <net/if.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

enum {
    HOLD_S = 2,
    KILL_AFTER_S = 3,
    STATUS_SKIP = 77,
};

static void need(int succeeded, const char *what)
{
    if (succeeded)
        return;
    printf("cannot hold the netlink lock: %s: %s\n", what, strerror(errno));
    exit(STATUS_SKIP);
}

static void bound_own_life(void)
{
    struct sigevent death = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL};
    const struct itimerspec when = {.it_value.tv_sec = KILL_AFTER_S};
    timer_t timer;

    need(timer_create(CLOCK_MONOTONIC, &death, &timer) == 0 &&
             timer_settime(timer, 0, &when, NULL) == 0,
         "timer");
}

/* Returns the address at which ordinary memory ends, and a page that faults to `faults` begins. */
static char *map_trap(int faults)
{
    const size_t page = (size_t)getpagesize();
    char *memory = mmap(NULL, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

    need(memory != MAP_FAILED, "mmap");

    struct uffdio_api version = {.api = UFFD_API};
    struct uffdio_register trap = {.range = {(uintptr_t)memory + page, page},
                                   .mode = UFFDIO_REGISTER_MODE_MISSING};
    need(ioctl(faults, UFFDIO_API, &version) == 0 && ioctl(faults, UFFDIO_REGISTER, &trap) == 0,
         "userfaultfd");
    return memory + page;
}

/* The command is read before the lock is taken, so only what follows it lies in the trap. */
static void *ask_for_link(void *trap)
{
    uint32_t *command = (uint32_t *)trap - 1;
    struct ifreq request = {.ifr_name = "lo", .ifr_data = (void *)command};

    *command = ETHTOOL_GLINK;
    need(ioctl(socket(AF_INET, SOCK_DGRAM, 0), SIOCETHTOOL, &request) == 0, "ethtool");
    return NULL;
}

int main(void)
{
    struct uffd_msg fault;
    pthread_t thread;

    need(unshare(CLONE_NEWNET) == 0, "unshare");

    const int faults = (int)syscall(SYS_userfaultfd, O_CLOEXEC);
    need(faults >= 0, "userfaultfd");
    bound_own_life();
    errno = pthread_create(&thread, NULL, ask_for_link, map_trap(faults));
    need(errno == 0, "pthread_create");
    need(read(faults, &fault, sizeof(fault)) > 0, "read");
    puts("held");
    fflush(stdout);
    sleep(HOLD_S);
    return 0;
}
