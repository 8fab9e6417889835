#include "dataplane/port/steer.h"

#include <linux/if_ether.h>
#include <netinet/in.h>
#include <string.h>

#include "dataplane/base/bpf.h"
#include "lib/wire/bytes.h"

/* The control address as a filter loads it: four bytes, then two. */
struct split_address {
    uint32_t head;
    uint16_t tail;
};

static struct split_address control_address(void)
{
    static const uint8_t bytes[] = {SPN_CONTROL_MAC};
    struct reader reader = reader_of(bytes, sizeof(bytes));
    const uint32_t head = read_u32(&reader);

    return (struct split_address){.head = head, .tail = read_u16(&reader)};
}

int steer(struct netlink *netlink, const struct netdev *port, const struct tap *tap,
          enum filter_priority priority, struct filter inward, struct error *error)
{
    const struct filter outward = {
        .protocol = ETH_P_ALL,
        .targets = {port->index},
        .target_count = 1,
    };

    inward.targets[inward.target_count++] = tap->netdev.index;
    const int result = filter_ensure(netlink, port->index, priority, &inward, error);
    return result ? result : filter_ensure(netlink, tap->netdev.index, priority, &outward, error);
}

int steer_control(struct netlink *netlink, const struct netdev *port, const struct tap *tap,
                  uint16_t ethertype, struct error *error)
{
    const struct split_address address = control_address();
    const struct filter control = {
        .protocol = ethertype,
        .keys = {{.off = -ETH_HLEN, .val = htonl(address.head), .mask = UINT32_MAX},
                 {.off = -ETH_HLEN + 2, .val = htonl(address.tail), .mask = htonl(UINT16_MAX)}},
        .key_count = 2,
    };

    return steer(netlink, port, tap, PRIORITY_CONTROL, control, error);
}

/* u32 can tell where a frame came from, but needs an action to drop it that a kernel may lack. */
int steer_guard(struct netlink *netlink, const struct netdev *port, const struct tap *tap,
                uint16_t ethertype, struct error *error)
{
    const struct split_address address = control_address();
    struct sock_filter drop_control[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ, address.head, 0, 3),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, sizeof(address.head)),
        BPF_JUMP(BPF_JMP | BPF_JEQ, address.tail, 0, 1),
        BPF_STMT(BPF_RET, TC_ACT_SHOT),
        BPF_STMT(BPF_RET, TC_ACT_UNSPEC),
    };
    const struct filter others = {
        .protocol = ethertype,
        .classic = {.len = COUNT_OF(drop_control), .filter = drop_control},
    };
    struct filter own = {.protocol = ethertype};

    memcpy(own.from, tap->netdev.name, sizeof(own.from));
    const int result = filter_ensure(netlink, port->index, PRIORITY_OWN_CONTROL, &own, error);
    return result ? result : filter_ensure(netlink, port->index, PRIORITY_GUARD, &others, error);
}

int steer_load_priority_program(struct error *error)
{
    /* skb->priority = TC_PRIO_CONTROL; return TC_ACT_UNSPEC; */
    static const struct bpf_insn program[] = {
        {.code = BPF_ALU64 | BPF_MOV, .dst_reg = BPF_REG_0, .imm = TC_PRIO_CONTROL},
        {.code = BPF_STX | BPF_MEM | BPF_W,
         .dst_reg = BPF_REG_1,
         .src_reg = BPF_REG_0,
         .off = offsetof(struct __sk_buff, priority)},
        {.code = BPF_ALU64 | BPF_MOV, .dst_reg = BPF_REG_0, .imm = TC_ACT_UNSPEC},
        {.code = BPF_JMP | BPF_EXIT},
    };

    return bpf_load_classifier("spinney_urgent", program, COUNT_OF(program), error);
}

int steer_set_priority(struct netlink *netlink, const struct tap *tap, int program,
                       struct error *error)
{
    const struct filter set_priority = {.protocol = ETH_P_ALL, .program = program};

    return filter_ensure(netlink, tap->netdev.index, PRIORITY_SET_PRIORITY, &set_priority, error);
}
