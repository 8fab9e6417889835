/*
 * Hosts that send numbered frames to each other, and count what arrives. Each host is an interface
 * of this namespace, with no address, so it says nothing else.
 *
 * It prints "ready" once every frame gets through, and goes on until a line or the end of its
 * input. It then waits for frames to get through again, and prints what it saw as JSON.
 */
#include <arpa/inet.h>
#include <jansson.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/program.h"

enum {
    TALK_ETHERTYPE = 0x88b7,
    MOST_TALKERS = 6,
    MOST_ROUNDS = 1 << 18,
    STEADY_ROUNDS = 10, /* in a row, which show that frames get through */
    READS_AT_ONCE = 256,
    BUFFER_BYTES = 8 << 20,
};

enum talk_kind {
    TALK_BROADCAST,
    TALK_UNICAST,
    TALK_GREETING, /* all that a silent host ever sends: a unicast, by which it is learned */
};

struct talk_frame {
    struct ethhdr header;
    uint64_t began; /* tells this run's frames from those of an earlier one */
    uint32_t round;
    int32_t from;
    uint8_t kind;
    uint8_t padding[ETH_ZLEN - ETH_HLEN - 17];
} __attribute__((packed));

struct talk_host {
    const char *name;
    int index;
    const struct talk_host *talker; /* of a silent host: who sends it unicast */
    bool learned;
};

/* The frames of one kind that one host should get from another. */
struct talk_path {
    const struct talk_host *from, *to;
    enum talk_kind kind;
    uint32_t next, streak; /* the round after the latest that came, and how many came in a row */
    bool arrived[MOST_ROUNDS];
};

struct talk {
    int fd;
    spn_time began, interval;
    struct talk_host hosts[2 * MOST_TALKERS];
    struct talk_path paths[2 * MOST_TALKERS * MOST_TALKERS];
    size_t host_count, path_count;
    uint32_t round;
    spn_time sent_at[MOST_ROUNDS];
    uint64_t duplicates;
    spn_time first_duplicate, last_duplicate;
};

static _Noreturn void give_up(const char *what)
{
    exit(program_fail(STATUS_FAILED, "%s: %s", what, strerror(errno)));
}

static void put_address(uint8_t address[ETH_ALEN], const struct talk_host *host)
{
    const uint32_t index = htonl((uint32_t)host->index);

    address[0] = 0x02;
    address[1] = 0;
    memcpy(address + 2, &index, sizeof(index));
}

static void send_frame(const struct talk *talk, enum talk_kind kind, const struct talk_host *from,
                       const struct talk_host *to)
{
    const struct sockaddr_ll out = {AF_PACKET, htons(TALK_ETHERTYPE), .sll_ifindex = from->index};
    struct talk_frame frame = {.header.h_proto = htons(TALK_ETHERTYPE),
                               .began = talk->began,
                               .round = talk->round,
                               .from = from->index,
                               .kind = kind};

    put_address(frame.header.h_source, from);
    if (to)
        put_address(frame.header.h_dest, to);
    else
        memset(frame.header.h_dest, 0xff, ETH_ALEN);
    sendto(talk->fd, &frame, sizeof(frame), 0, (const struct sockaddr *)&out, sizeof(out));
}

static bool is_steady(const struct talk_path *path, uint32_t since)
{
    return path->streak >= STEADY_ROUNDS && path->next >= since + STEADY_ROUNDS;
}

static bool all_are_steady(const struct talk *talk, enum talk_kind kind, uint32_t since)
{
    for (size_t i = 0; i < talk->path_count; i++)
        if (talk->paths[i].kind == kind && !is_steady(&talk->paths[i], since))
            return false;
    return true;
}

static bool all_are_learned(const struct talk *talk)
{
    for (size_t i = 0; i < talk->host_count; i++)
        if (talk->hosts[i].talker && !talk->hosts[i].learned)
            return false;
    return true;
}

/* A greeting waits until its addressee is known everywhere, so that it is not flooded. */
static void send_round(struct talk *talk)
{
    const bool known = all_are_steady(talk, TALK_BROADCAST, 0);

    talk->sent_at[talk->round] = clock_now();
    for (size_t i = 0; i < talk->host_count; i++) {
        const struct talk_host *host = &talk->hosts[i];

        if (!host->talker)
            send_frame(talk, TALK_BROADCAST, host, NULL);
        else
            send_frame(talk, TALK_UNICAST, host->talker, host);
        if (host->talker && !host->learned && known)
            send_frame(talk, TALK_GREETING, host, host->talker);
    }
    talk->round++;
}

static void note_duplicate(struct talk *talk)
{
    talk->last_duplicate = clock_now();
    if (!talk->duplicates++)
        talk->first_duplicate = talk->last_duplicate;
}

static void note_arrival(struct talk *talk, struct talk_path *path, uint32_t round)
{
    if (path->arrived[round]) {
        note_duplicate(talk);
        return;
    }
    path->arrived[round] = true;
    if (round >= path->next) {
        path->streak = round == path->next ? path->streak + 1 : 1;
        path->next = round + 1;
    }
}

static void note_frame(struct talk *talk, const struct talk_frame *frame, int at)
{
    if (frame->began != talk->began || frame->round >= talk->round)
        return;
    if (frame->from == at)
        note_duplicate(talk);
    for (size_t i = 0; i < talk->host_count; i++) {
        struct talk_host *host = &talk->hosts[i];

        if (host->talker && host->index == frame->from && host->talker->index == at)
            host->learned = true;
    }
    for (size_t i = 0; i < talk->path_count; i++) {
        struct talk_path *path = &talk->paths[i];

        if (path->kind == frame->kind && path->from->index == frame->from && path->to->index == at)
            note_arrival(talk, path, frame->round);
    }
}

static void receive(struct talk *talk)
{
    for (int i = 0; i < READS_AT_ONCE; i++) {
        struct talk_frame frame;
        struct sockaddr_ll in = {0};
        socklen_t size = sizeof(in);

        if (recvfrom(talk->fd, &frame, sizeof(frame), 0, (struct sockaddr *)&in, &size) < 0)
            return;
        note_frame(talk, &frame, in.sll_ifindex);
    }
}

/* Sends a round, and listens until the next is due. */
static void play_round(struct talk *talk)
{
    const spn_time due = clock_now() + talk->interval;

    if (talk->round == MOST_ROUNDS)
        exit(program_fail(STATUS_FAILED, "out of numbers for the frames"));
    send_round(talk);
    receive(talk);
    for (spn_time now = clock_now(); now < due; now = clock_now())
        if (ppoll(&(struct pollfd){talk->fd, POLLIN, 0}, 1,
                  &(struct timespec){.tv_nsec = (long)(due - now) * 1000}, NULL) > 0)
            receive(talk);
}

static bool play_until_steady(struct talk *talk, spn_time patience)
{
    const spn_time deadline = clock_now() + patience;

    for (uint32_t since = talk->round; clock_now() < deadline; play_round(talk)) {
        if (!all_are_learned(talk))
            since = talk->round;
        else if (all_are_steady(talk, TALK_BROADCAST, since) &&
                 all_are_steady(talk, TALK_UNICAST, since))
            return true;
    }
    return false;
}

/* From the sending of the last frame that came before a loss to that of the first after it. */
static spn_time longest_gap(const struct talk *talk, const struct talk_path *path, uint32_t first,
                            uint32_t end, uint64_t *lost)
{
    spn_time longest = 0;
    uint32_t last = first;

    for (uint32_t round = first; round < end; round++) {
        if (!path->arrived[round] || round > last + 1)
            longest = MAX(longest, talk->sent_at[round] - talk->sent_at[last]);
        if (path->arrived[round])
            last = round;
        else
            ++*lost;
    }
    return longest;
}

static json_t *json_ms(spn_time time)
{
    return json_real((double)time / SPN_MS);
}

/* Of the rounds from `first` on. A path that is not steady since `last` is unreached. */
static void print_result(const struct talk *talk, uint32_t first, uint32_t last)
{
    json_t *unreached = json_array();
    struct tpacket_stats counts = {0};
    spn_time outage[TALK_GREETING] = {0};
    uint64_t lost = 0;

    for (size_t i = 0; i < talk->path_count; i++) {
        const struct talk_path *path = &talk->paths[i];
        const bool steady = is_steady(path, last);
        const spn_time gap =
            longest_gap(talk, path, first, steady ? path->next : talk->round, &lost);

        outage[path->kind] = MAX(outage[path->kind], gap);
        if (!steady)
            json_array_append_new(unreached,
                                  json_sprintf("%s from %s to %s",
                                               path->kind == TALK_UNICAST ? "unicast" : "broadcast",
                                               path->from->name, path->to->name));
    }
    getsockopt(talk->fd, SOL_PACKET, PACKET_STATISTICS, &counts, &(socklen_t){sizeof(counts)});

    json_t *result =
        json_pack("{sI sI sI so so so sI so}", "rounds", (json_int_t)(talk->round - first), "lost",
                  (json_int_t)lost, "duplicates", (json_int_t)talk->duplicates, "broadcast_ms",
                  json_ms(outage[TALK_BROADCAST]), "unicast_ms", json_ms(outage[TALK_UNICAST]),
                  "loop_ms", json_ms(talk->last_duplicate - talk->first_duplicate), "probe_drops",
                  (json_int_t)counts.tp_drops, "unreached", unreached);
    json_dumpf(result, stdout, JSON_COMPACT | JSON_REAL_PRECISION(8));
    putchar('\n');
    json_decref(result);
}

static const struct talk_host *add_host(struct talk *talk, const char *name,
                                        const struct talk_host *talker)
{
    struct talk_host *host = &talk->hosts[talk->host_count++];

    *host = (struct talk_host){name, (int)if_nametoindex(name), talker, false};
    if (!host->index)
        give_up(name);
    return host;
}

static void add_path(struct talk *talk, enum talk_kind kind, const struct talk_host *from,
                     const struct talk_host *to)
{
    struct talk_path *path = &talk->paths[talk->path_count++];

    path->kind = kind;
    path->from = from;
    path->to = to;
}

static void add_hosts(struct talk *talk, char **operands)
{
    for (; *operands; operands++) {
        char *silent = *operands;
        const struct talk_host *talker = add_host(talk, strsep(&silent, ":"), NULL);

        if (silent)
            add_path(talk, TALK_UNICAST, talker, add_host(talk, silent, talker));
    }
    for (size_t from = 0; from < talk->host_count; from++)
        for (size_t to = 0; to < talk->host_count; to++)
            if (from != to && !talk->hosts[from].talker)
                add_path(talk, TALK_BROADCAST, &talk->hosts[from], &talk->hosts[to]);
}

static int open_socket(void)
{
    const int fd = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK, htons(TALK_ETHERTYPE));
    const int bytes = BUFFER_BYTES;

    if (fd < 0)
        give_up("cannot open a packet socket");
    if (setsockopt(fd, SOL_SOCKET, SO_RCVBUFFORCE, &bytes, sizeof(bytes)))
        setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &bytes, sizeof(bytes));
    return fd;
}

int main(int argc, char **argv)
{
    static struct talk talk = {.interval = 5 * SPN_MS};
    uint64_t patience = 60;
    bool cold = false;
    const struct option_spec options[] = {
        {"interval", "US", "between frames", .number = &talk.interval, .least = 200,
         .most = SPN_SECOND / 2},
        {"patience", "SECONDS", "for frames to get through", .number = &patience, .least = 1},
        {"cold", NULL, "be ready before any gets through", .flag = &cold},
        {0},
    };
    const struct usage usage = {
        "HOST[:SILENT-HOST]...",
        "Each HOST broadcasts to all the others, and sends unicast to its silent host.", options,
        .least_operands = 2, .most_operands = MOST_TALKERS};

    add_hosts(&talk, argv + program_parse(&usage, argc, argv));
    talk.fd = open_socket();
    talk.began = clock_now();
    sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){.sched_priority = 1});
    if (!cold && !play_until_steady(&talk, patience * SPN_SECOND)) {
        print_result(&talk, 0, talk.round - MIN(talk.round, 4 * STEADY_ROUNDS));
        return STATUS_FAILED;
    }

    const uint32_t first = talk.round;
    play_round(&talk);
    puts("ready");
    fflush(stdout);
    while (poll(&(struct pollfd){STDIN_FILENO, POLLIN, 0}, 1, 0) == 0)
        play_round(&talk);

    const uint32_t last = talk.round;
    play_until_steady(&talk, patience * SPN_SECOND);
    print_result(&talk, first, last);
    return STATUS_OK;
}
