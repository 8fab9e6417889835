#include "ctrl/lab/emulator/netns.h"

#include <fcntl.h>
#include <net/if.h>
#include <netlink/route/addr.h>
#include <netlink/route/link.h>
#include <netlink/route/link/bridge.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "ctrl/lab/os/sandbox.h"
#include "ctrl/lab/os/system.h"

/* Where iproute2 keeps them too, so that `ip netns` works inside a lab. */
#define NAMESPACE_FOLDER "/run/netns"

static struct netns_path path_in(const char *folder, uint32_t netns, const char *rest)
{
    struct netns_path path;

    if (netns == NETNS_CABLES)
        snprintf(path.text, sizeof(path.text), "%s/cables%s%s", folder, *rest ? "/" : "", rest);
    else
        snprintf(path.text, sizeof(path.text), "%s/r%u%s%s", folder, netns + 1, *rest ? "/" : "",
                 rest);
    return path;
}

struct netns_path netns_path(uint32_t netns, const char *file)
{
    return path_in(SANDBOX_FOLDER, netns, file);
}

int netns_open(uint32_t netns, struct error *error)
{
    const int fd = open(path_in(NAMESPACE_FOLDER, netns, "").text, O_RDONLY | O_CLOEXEC);

    return fd < 0 ? FAIL_ERRNO(error, "cannot open a network namespace") : fd;
}

/* Moves the calling thread alone. */
static int set_netns(uint32_t netns, struct error *error)
{
    const int fd = netns_open(netns, error);

    if (fd < 0)
        return fd;
    const int result =
        setns(fd, CLONE_NEWNET) ? FAIL_ERRNO(error, "cannot enter a network namespace") : 0;
    close(fd);
    return result;
}

int netns_socket(uint32_t netns, int domain, int type, struct error *error)
{
    if (set_netns(netns, error))
        return -EIO;

    const int fd = socket(domain, type | SOCK_CLOEXEC, 0);
    const int result = fd < 0 ? FAIL_ERRNO(error, "cannot open a socket in the lab") : fd;
    return set_netns(NETNS_CABLES, error) ? -EIO : result;
}

struct nl_sock *netns_netlink(uint32_t netns, struct error *error)
{
    if (set_netns(netns, error))
        return NULL;

    struct nl_sock *netlink = nl_socket_alloc();
    const int failure = netlink ? nl_connect(netlink, NETLINK_ROUTE) : -NLE_NOMEM;
    if (failure)
        error_format(error, "cannot open a netlink socket: %s", nl_geterror(failure));
    if (set_netns(NETNS_CABLES, error) == 0 && !failure)
        return netlink;
    nl_socket_free(netlink);
    return NULL;
}

int netns_link_up(uint32_t netns, const char *interface, struct error *error)
{
    struct nl_sock *netlink = netns_netlink(netns, error);
    struct rtnl_link *link = rtnl_link_alloc();
    int result = -NLE_NOMEM;

    if (netlink && link) {
        rtnl_link_set_name(link, interface);
        rtnl_link_set_flags(link, IFF_UP);
        result = rtnl_link_change(netlink, link, link, 0);
    }
    if (netlink && result)
        error_format(error, "cannot bring up %s (a lab needs CAP_NET_ADMIN): %s", interface,
                     nl_geterror(result));
    rtnl_link_put(link);
    nl_socket_free(netlink);
    return result ? -EIO : 0;
}

int netns_add_bridge(uint32_t netns, const char *bridge, struct error *error)
{
    struct nl_sock *netlink = netns_netlink(netns, error);
    const int result = netlink ? rtnl_link_bridge_add(netlink, bridge) : -NLE_NOMEM;

    if (netlink && result)
        error_format(error, "cannot make a switch: %s (the kernel needs bridge)",
                     nl_geterror(result));
    nl_socket_free(netlink);
    return result ? -EIO : 0;
}

int netns_join_bridge(uint32_t netns, const char *interface, const char *bridge,
                      struct error *error)
{
    struct nl_sock *netlink = netns_netlink(netns, error);
    struct rtnl_link *port = NULL, *master = NULL;
    int result = netlink ? rtnl_link_get_kernel(netlink, 0, interface, &port) : -NLE_NOMEM;

    if (!result)
        result = rtnl_link_get_kernel(netlink, 0, bridge, &master);
    if (!result && !rtnl_link_get_master(port))
        result = rtnl_link_enslave(netlink, master, port);
    if (netlink && result)
        error_format(error, "cannot put %s in %s: %s", interface, bridge, nl_geterror(result));
    rtnl_link_put(master);
    rtnl_link_put(port);
    nl_socket_free(netlink);
    return result ? -EIO : 0;
}

int netns_add_address(uint32_t netns, const char *interface, const char *prefix,
                      struct error *error)
{
    struct nl_sock *netlink = netns_netlink(netns, error);
    struct rtnl_addr *address = rtnl_addr_alloc();
    struct rtnl_link *link = NULL;
    struct nl_addr *local = NULL;
    int result = netlink && address ? nl_addr_parse(prefix, AF_INET, &local) : -NLE_NOMEM;

    if (!result)
        result = rtnl_link_get_kernel(netlink, 0, interface, &link);
    if (!result) {
        rtnl_addr_set_link(address, link);
        rtnl_addr_set_local(address, local);
        result = rtnl_addr_add(netlink, address, NLM_F_REPLACE);
    }
    if (netlink && result)
        error_format(error, "cannot give %s an address: %s", interface, nl_geterror(result));
    nl_addr_put(local);
    rtnl_link_put(link);
    rtnl_addr_put(address);
    nl_socket_free(netlink);
    return result ? -EIO : 0;
}

/* Keeps this thread's namespace under the number `netns`, with a bind mount. */
static int keep_netns(uint32_t netns, struct error *error)
{
    const struct netns_path name = path_in(NAMESPACE_FOLDER, netns, "");

    if (mkdir(netns_path(netns, "").text, 0755) || mknod(name.text, S_IFREG | 0444, 0) ||
        mount("/proc/thread-self/ns/net", name.text, NULL, MS_BIND, NULL))
        return FAIL_ERRNO(error, "cannot keep a network namespace");
    return netns_link_up(netns, "lo", error);
}

int netns_create_all(uint32_t count, struct error *error)
{
    if (mkdir(ROUTER_FOLDER, 0755) || mkdir(NAMESPACE_FOLDER, 0755) ||
        mount("netns", NAMESPACE_FOLDER, "tmpfs", 0, "mode=755") ||
        mount(NULL, NAMESPACE_FOLDER, NULL, MS_SHARED, NULL))
        return FAIL_ERRNO(error, "cannot prepare " NAMESPACE_FOLDER);
    /* Plugs must send no frames of their own. A kernel without IPv6 has no such file. */
    file_print("/proc/sys/net/ipv6/conf/default/disable_ipv6", "1");

    int result = keep_netns(NETNS_CABLES, error);
    for (uint32_t netns = 0; netns < count && !result; netns++)
        result = unshare(CLONE_NEWNET)
                     ? FAIL_ERRNO(error,
                                  "cannot make network namespace %u of %u (see the sysctl "
                                  "user.max_net_namespaces)",
                                  netns + 1, count)
                     : keep_netns(netns, error);
    return result;
}

int netns_enter(uint32_t netns, struct error *error)
{
    if (set_netns(netns, error))
        return -EIO;
    if (unshare(CLONE_NEWNS) ||
        mount(netns_path(netns, "").text, ROUTER_FOLDER, NULL, MS_BIND, NULL))
        return FAIL_ERRNO(error, "cannot mount " ROUTER_FOLDER);
    if (mount("sysfs", "/sys", "sysfs", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL) &&
        mount("sysfs", "/sys", "sysfs", MS_NOSUID | MS_NODEV | MS_NOEXEC | MS_RDONLY, NULL))
        return FAIL_ERRNO(error, "cannot mount the router's own /sys");
    return 0;
}

static _Noreturn void exec_in(uint32_t netns, const char *const *argv, int log)
{
    struct error error;

    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    dup2(log, STDOUT_FILENO);
    dup2(log, STDERR_FILENO);
    setsid();
    if (netns_enter(netns, &error) == 0) {
        execvp(argv[0], (char *const *)argv);
        error_format(&error, "cannot run %s: %s", argv[0], strerror(errno));
    }
    dprintf(STDERR_FILENO, "%s\n", error.message);
    _exit(EXIT_FAILURE);
}

int netns_spawn(uint32_t netns, const char *const *argv, const char *log, struct error *error)
{
    const int output = open(log, O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0666);

    if (output < 0)
        return FAIL_ERRNO(error, "cannot write %s", log);

    const pid_t child = fork();
    if (child == 0)
        exec_in(netns, argv, output);
    const int result = child < 0 ? FAIL_ERRNO(error, "cannot start %s", argv[0]) : child;
    close(output);
    return result;
}
