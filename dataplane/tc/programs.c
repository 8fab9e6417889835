#include "dataplane/tc/programs.h"

#include <unistd.h>

#include "dataplane/base/bpf.h"
#include "dataplane/base/encapsulation.h"

enum {
    RESULT = BPF_REG_0,
    FRAME = BPF_REG_6, /* where BPF_ABS expects it */
    STACK = BPF_REG_10,
    MAX_LENGTH = 24,
};

#define INSTRUCTION(operation, to, from, offset, constant)                        \
    {                                                                             \
        .code = (operation), .dst_reg = (to), .src_reg = (from), .off = (offset), \
        .imm = (constant)                                                         \
    }
#define SET(to, constant) INSTRUCTION(BPF_ALU64 | BPF_MOV | BPF_K, to, 0, 0, constant)
#define COPY(to, from) INSTRUCTION(BPF_ALU64 | BPF_MOV | BPF_X, to, from, 0, 0)

/* if (frame->len >= ENCAPSULATION_SIZE && destination == group) { change } return TC_ACT_UNSPEC; */
static int load(const char *name, const struct bpf_insn *change, int16_t length,
                struct error *error)
{
    const struct bpf_insn head[] = {
        COPY(FRAME, BPF_REG_1),
        INSTRUCTION(BPF_LDX | BPF_MEM | BPF_W, RESULT, FRAME, offsetof(struct __sk_buff, len), 0),
        INSTRUCTION(BPF_JMP32 | BPF_JLT, RESULT, 0, (int16_t)(length + 2), ENCAPSULATION_SIZE),
        INSTRUCTION(BPF_LD | BPF_ABS | BPF_W, 0, 0, 0, offsetof(struct encapsulation, ip.daddr)),
        INSTRUCTION(BPF_JMP32 | BPF_JNE, RESULT, 0, length, (int32_t)ENCAPSULATION_GROUP),
    };
    struct bpf_insn program[MAX_LENGTH];
    struct bpf_insn *next = mempcpy(program, head, sizeof(head));

    next = mempcpy(next, change, length * sizeof(*change));
    *next++ = (struct bpf_insn)SET(RESULT, TC_ACT_UNSPEC);
    *next++ = (struct bpf_insn){.code = BPF_JMP | BPF_EXIT};
    return bpf_load_classifier(name, program, (uint32_t)(next - program), error);
}

int program_load_clear_stamp(struct error *error)
{
    /* frame->tstamp = 0; */
    static const struct bpf_insn change[] = {
        SET(RESULT, 0),
        INSTRUCTION(BPF_STX | BPF_MEM | BPF_DW, FRAME, RESULT, offsetof(struct __sk_buff, tstamp),
                    0),
    };

    return load("spinney_unstamp", change, COUNT_OF(change), error);
}

int program_load_set_port(uint16_t port, struct error *error)
{
    /* bpf_skb_store_bytes(frame, offset, &port, sizeof(port), BPF_F_RECOMPUTE_CSUM); */
    const int16_t size = sizeof(port), place = -(int16_t)sizeof(port);
    const struct bpf_insn change[] = {
        INSTRUCTION(BPF_ST | BPF_MEM | BPF_H, STACK, 0, place, htons(port)),
        COPY(BPF_REG_1, FRAME),
        SET(BPF_REG_2, offsetof(struct encapsulation, udp.dest)),
        COPY(BPF_REG_3, STACK),
        INSTRUCTION(BPF_ALU64 | BPF_ADD, BPF_REG_3, 0, 0, place),
        SET(BPF_REG_4, size),
        SET(BPF_REG_5, BPF_F_RECOMPUTE_CSUM), /* the sum that a NIC took of the whole packet */
        INSTRUCTION(BPF_JMP | BPF_CALL, 0, 0, 0, BPF_FUNC_skb_store_bytes),
    };

    return load("spinney_port", change, COUNT_OF(change), error);
}

int program_ensure(struct netlink *netlink, struct filter_place place, int program,
                   struct error *error)
{
    const struct filter filter = {.protocol = ETH_P_IP, .program = program};

    return filter_ensure(netlink, place.index, place.priority, &filter, error);
}

void program_close(int program)
{
    if (program > 0)
        close(program);
}
