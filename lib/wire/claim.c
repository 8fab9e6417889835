#include "lib/wire/claim.h"

enum {
    FIXED_SIZE = 70,
    HOST_SIZE = 8,
    LONGEST = FIXED_SIZE + 1 + CLAIM_MAX_HOSTS * HOST_SIZE,
    LAST_VLAN = 4094,
    FLAG_SIGNED = 1 << 0,
    FLAG_SOUND = 1 << 1,
    FLAG_UNDRAINED = 1 << 2,
    FLAG_LISTED = 1 << 3,
    LOCAL_UNICAST = 0x06, /* the first byte of an address that no vendor has */
};

/* "SPNC". No control frame or beacon begins so, and their signatures cannot pass for a claim's. */
#define CLAIM_MAGIC UINT32_C(0x53504e43)

_Static_assert(FRAME_ETHERNET_SIZE + sizeof(uint32_t) == SPN_CLAIM_ID_AT, "the id follows it");
_Static_assert(FRAME_ETHERNET_SIZE + FIXED_SIZE - sizeof(uint16_t) == SPN_CLAIM_VLAN_AT, "last");
_Static_assert(FRAME_ETHERNET_SIZE + LONGEST + FRAME_SIGNATURE_SIZE <= SPN_MAX_CLAIM, "fits");

/*
 * A bridge may have the port's own address, which switches must not learn on a closed port. So the
 * source is made up, from an FNV-1a hash of what stays the same through a restart.
 */
static uint8_t *put_source(uint8_t *next, const struct claim *claim)
{
    const uint64_t prime = UINT64_C(0x100000001b3);
    uint64_t hash = (UINT64_C(0xcbf29ce484222325) ^ spn_node_id(claim->node)) * prime;

    for (size_t i = 0; i < sizeof(claim->name); i++)
        hash = (hash ^ (uint8_t)claim->name[i]) * prime;
    return put_integer(put_integer(next, LOCAL_UNICAST, 1), hash, SPN_MAC_SIZE - 1);
}

static uint8_t *put_cookie(uint8_t *next, struct cookie cookie)
{
    return put_integer(put_integer(next, cookie.stamp, 8), cookie.token, 8);
}

static struct cookie read_cookie(struct reader *reader)
{
    const uint64_t stamp = read_u64(reader);

    return (struct cookie){stamp, read_u64(reader)};
}

static uint8_t *put_hosts(uint8_t *next, const struct claim *claim)
{
    next = put_integer(next, claim->host_count, 1);
    for (size_t i = 0; i < claim->host_count; i++)
        next =
            put_integer(mempcpy(next, claim->hosts[i].mac, SPN_MAC_SIZE), claim->hosts[i].vlan, 2);
    return next;
}

bool claim_read_host(struct reader *listed, struct spn_host *host)
{
    const uint64_t address = read_integer(listed, SPN_MAC_SIZE);

    put_integer(host->mac, address, SPN_MAC_SIZE);
    host->vlan = read_u16(listed);
    return address && !(host->mac[0] & 1) && host->vlan <= LAST_VLAN;
}

size_t claim_write(const struct claim *claim, uint16_t ethertype, uint8_t bytes[SPN_MAX_CLAIM])
{
    static const uint8_t group[SPN_MAC_SIZE] = {SPN_CLAIM_MAC};
    const struct rank *rank = &claim->rank;
    const uint8_t flags = (claim->is_signed ? FLAG_SIGNED : 0) | (rank->sound ? FLAG_SOUND : 0) |
                          (rank->undrained ? FLAG_UNDRAINED : 0) | (rank->listed ? FLAG_LISTED : 0);
    uint8_t *next = put_source(mempcpy(bytes, group, SPN_MAC_SIZE), claim);

    next = put_integer(next, ethertype, 2);
    next = put_integer(next, CLAIM_MAGIC, 4);
    next = put_integer(next, claim->node, 8);
    next = put_integer(next, claim->port, 2);
    next = mempcpy(next, claim->name, sizeof(claim->name));
    next = put_integer(next, claim->kind, 1);
    next = put_integer(next, flags, 1);
    next = put_integer(next, rank->routers, 2);
    next = put_integer(next, rank->priority, 2);
    next = put_cookie(next, claim->cookie);
    next = put_cookie(next, claim->quoted);
    next = put_integer(next, claim->vlan, 2);
    return (claim->kind == CLAIM_HOSTS ? put_hosts(next, claim) : next) - bytes;
}

/* The addresses only got the frame here. All that counts is in the payload, which is signed. */
bool claim_read(const uint8_t *bytes, size_t size, uint16_t ethertype, struct claim *claim)
{
    struct reader frame = reader_of(bytes, size);

    read_part(&frame, FRAME_ETHERNET_SIZE - sizeof(ethertype));
    const uint16_t type = read_u16(&frame);
    *claim = (struct claim){.covered = frame};

    struct reader payload = read_part(&frame, FIXED_SIZE);
    const uint32_t magic = read_u32(&payload);
    claim->node = read_u64(&payload);
    claim->port = read_u16(&payload);
    for (size_t i = 0; i < sizeof(claim->name); i++)
        claim->name[i] = (char)read_u8(&payload);
    claim->name[sizeof(claim->name) - 1] = '\0';
    claim->kind = read_u8(&payload);

    const uint8_t flags = read_u8(&payload);
    claim->is_signed = flags & FLAG_SIGNED;
    claim->rank.sound = flags & FLAG_SOUND;
    claim->rank.undrained = flags & FLAG_UNDRAINED;
    claim->rank.listed = flags & FLAG_LISTED;
    claim->rank.routers = read_u16(&payload);
    claim->rank.priority = read_u16(&payload);
    claim->cookie = read_cookie(&payload);
    claim->quoted = read_cookie(&payload);
    claim->vlan = read_u16(&payload);
    if (claim->kind == CLAIM_HOSTS)
        claim->listed = read_part(&frame, (size_t)read_u8(&frame) * HOST_SIZE);
    claim->covered.left -= frame.left;
    claim->signature = claim->is_signed ? read_part(&frame, FRAME_SIGNATURE_SIZE).next : NULL;
    return !frame.failed && type == ethertype && magic == CLAIM_MAGIC && spn_node_id(claim->node);
}
