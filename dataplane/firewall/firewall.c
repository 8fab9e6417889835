#include "dataplane/firewall/firewall.h"

#include <stdlib.h>

#include "dataplane/firewall/ebtables.h"
#include "dataplane/firewall/nftables.h"
#include "dataplane/firewall/xtables.h"

struct firewall {
    struct nftables nftables;
    struct xtable *xtables;
    struct ebt_replace ebtable;
};

int firewall_open(struct firewall **opened, struct error *error)
{
    struct firewall *firewall = calloc(1, sizeof(*firewall));

    if (!firewall)
        return FAIL(error, ENOMEM, "out of memory");

    const int result = nftables_open(&firewall->nftables, error)
                           ?: xtables_read(&firewall->xtables, error)
                           ?: ebtables_read(&firewall->ebtable, error);
    if (result)
        firewall_close(firewall);
    else
        *opened = firewall;
    return result;
}

void firewall_close(struct firewall *firewall)
{
    nftables_close(&firewall->nftables);
    xtables_free(firewall->xtables);
    free(firewall->ebtable.entries);
    free(firewall);
}

int firewall_try(struct firewall *firewall, struct sample *sample, const struct hook *hook,
                 struct obstacle *obstacle, struct error *error)
{
    obstacle->engine = ENGINE_NONE;
    if (xtables_stop(firewall->xtables, sample, hook, obstacle) ||
        ebtables_stop(&firewall->ebtable, sample, hook, obstacle))
        return 0;
    return nftables_try(&firewall->nftables, sample, hook, obstacle, error);
}
