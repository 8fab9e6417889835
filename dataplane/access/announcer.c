#include "dataplane/access/announcer.h"

#include <event2/event.h>
#include <linux/if_packet.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <syslog.h>
#include <unistd.h>

#include "dataplane/access/learned.h"
#include "dataplane/base/rarp.h"
#include "dataplane/netlink/bridging.h"
#include "dataplane/netlink/netlink.h"

enum {
    FRAMES_PER_TICK = 128,
};

/* The first is long enough for a flush to have emptied the table of other routers' hosts. */
static const struct timeval tick = {.tv_usec = 6000};

struct local_address {
    struct spn_host host;
    int index; /* of the port that it was learned on, or of the bridge if it is that one's own */
};

struct known_outlet {
    struct outlet outlet;
    struct bridge_port port; /* read only if some address has a VLAN */
};

/* One round of announcements. */
struct round {
    int bridge;
    struct known_outlet *outlets;
    size_t outlet_count;
    struct local_address *addresses;
    size_t address_count, capacity;
    size_t done; /* of the pairs of an outlet and an address, taken outlet by outlet */
    bool listed, has_vlans;
};

struct announcer {
    const struct runtime *runtime;
    int descriptor;
    struct event *timer;
    struct round round;
    struct error last_error;
};

/* Listing */

static struct known_outlet *find_outlet(const struct round *round, int index)
{
    for (size_t i = 0; i < round->outlet_count; i++)
        if (round->outlets[i].outlet.index == index)
            return &round->outlets[i];
    return NULL;
}

static int add_address(void *context, int index, const struct spn_host *host, struct error *error)
{
    struct round *round = context;
    const struct known_outlet *way = find_outlet(round, index);

    if (way && way->outlet.inward)
        return 0;
    if (round->address_count == round->capacity) {
        const size_t capacity = MAX(2 * round->capacity, FRAMES_PER_TICK);
        struct local_address *more = reallocarray(round->addresses, capacity, sizeof(*more));

        if (!more)
            return FAIL(error, ENOMEM, "out of memory");
        round->addresses = more;
        round->capacity = capacity;
    }
    round->addresses[round->address_count++] = (struct local_address){*host, index};
    round->has_vlans |= host->vlan != 0;
    return 0;
}

static int visit_port(void *context, struct bridge_port *port, struct error *error)
{
    struct known_outlet *way = find_outlet(context, port->index);

    (void)error;
    if (way)
        way->port = *port;
    return 0;
}

static int list_addresses(struct round *round, struct netlink *netlink, struct error *error)
{
    const int result = learned_each(netlink, round->bridge, 0, add_address, round, error);

    round->listed = true;
    return result || !round->has_vlans ? result
                                       : bridge_port_each(netlink, visit_port, round, error);
}

/* Sending */

static bool announce_by(const struct announcer *announcer, const struct known_outlet *way,
                        const struct local_address *address)
{
    const uint16_t vlan = address->host.vlan;
    const bool tagged = vlan && vlan != way->port.native_vlan;
    const struct sockaddr_ll target = {.sll_family = AF_PACKET, .sll_ifindex = way->outlet.index};

    if (!way->outlet.used || way->outlet.index == address->index ||
        (tagged && !way->port.vlans[vlan]))
        return false;

    const struct rarp_frame frame =
        rarp_frame_of(address->host.mac, tagged ? (uint32_t)ETH_P_8021Q << 16 | vlan : 0);
    sendto(announcer->descriptor, &frame, sizeof(frame), 0, (const void *)&target, sizeof(target));
    return true;
}

static void end_round(struct announcer *announcer)
{
    free(announcer->round.outlets);
    free(announcer->round.addresses);
    announcer->round = (struct round){0};
}

static void note_outcome(struct announcer *announcer, const struct error *outcome)
{
    if (error_is_new(&announcer->last_error, outcome))
        runtime_log(announcer->runtime, LOG_WARNING,
                    "cannot announce this router's hosts, so silent ones may miss unicast: %s",
                    outcome->message);
}

static void on_tick(evutil_socket_t descriptor, short what, void *argument)
{
    struct announcer *announcer = argument;
    struct round *round = &announcer->round;
    struct error error;

    (void)descriptor, (void)what;
    if (!round->listed)
        note_outcome(announcer, list_addresses(round, announcer->runtime->netlink, &error)
                                    ? &error
                                    : &(struct error){0});

    const size_t count = round->address_count, pairs = count * round->outlet_count;
    for (uint32_t sent = 0; sent < FRAMES_PER_TICK && round->done < pairs; round->done++)
        sent += announce_by(announcer, &round->outlets[round->done / count],
                            &round->addresses[round->done % count]);
    if (round->done < pairs)
        evtimer_add(announcer->timer, &tick);
    else
        end_round(announcer);
}

void announcer_start(struct announcer *announcer, int bridge, const struct outlet *outlets,
                     size_t count)
{
    struct round *round = &announcer->round;

    end_round(announcer);
    round->bridge = bridge;
    round->outlets = calloc(MAX(count, 1), sizeof(*round->outlets));
    if (!round->outlets) {
        evtimer_del(announcer->timer);
        note_outcome(announcer, &(struct error){"out of memory"});
        return;
    }
    /* The ways inward come first: they serve every other router, and the rest may be hundreds. */
    for (size_t i = 0; i < count; i++)
        if (outlets[i].inward)
            round->outlets[round->outlet_count++].outlet = outlets[i];
    for (size_t i = 0; i < count; i++)
        if (!outlets[i].inward && outlets[i].used)
            round->outlets[round->outlet_count++].outlet = outlets[i];
    if (!evtimer_pending(announcer->timer, NULL))
        evtimer_add(announcer->timer, &tick);
}

int announcer_open(struct announcer **opened, const struct runtime *runtime, struct error *error)
{
    struct announcer *announcer = calloc(1, sizeof(*announcer));

    if (!announcer)
        return FAIL(error, ENOMEM, "out of memory");
    announcer->runtime = runtime;
    announcer->timer = evtimer_new(runtime->loop, on_tick, announcer);
    announcer->descriptor = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (announcer->timer && announcer->descriptor >= 0) {
        *opened = announcer;
        return 0;
    }

    const int cause = announcer->descriptor < 0 ? errno : ENOMEM;
    announcer_close(announcer);
    return FAIL(error, cause, "cannot open a packet socket for announcements: %s", strerror(cause));
}

void announcer_close(struct announcer *announcer)
{
    if (!announcer)
        return;
    end_round(announcer);
    if (announcer->timer)
        event_free(announcer->timer);
    if (announcer->descriptor >= 0)
        close(announcer->descriptor);
    free(announcer);
}
