/*
 * How routers join, decline and start epochs, for the spin model checker. spinney.pml shows that
 * nothing loops, whatever they choose. This shows that what they do choose brings them together.
 * So it follows epoch.c message by message, over streams that keep their order.
 *
 * A search is bounded by a network and by a number of FAULTS. A fault is a change of cost, one end
 * dropping an adjacency that may come back, or else a reboot, unless NO_REBOOTS is defined. With
 * MIXED, some of the routers are of release 0.1.0. With LACKING, some follow today's rules but lack
 * a capability, and a reboot may give it or take it away. The other conditions each break one rule.
 *
 * All that follows the greeting is an oracle: once every router that the epoch's links reach has
 * greeted, each may settle when it likes. A timer may run out at any moment, but nothing counts on
 * a neighbour being left behind.
 *
 * The assertions:
 *
 *   agreed    Two routers of one epoch never disagree about a link that has been answered.
 *   answered  When nothing is under way, nobody waits for a neighbour, even if some have yet to
 *             settle. So no fault is hidden when the oracle lets those of a deserted epoch settle.
 *   united    Once they have settled too, each working link is in the epoch of both its ends, so
 *             they agree on what it uses.
 *   capable   No router is ever in an epoch that uses a capability that it lacks.
 *   welcome   An epoch is above that of any neighbour whose invitation it answers.
 *   finite    No epoch's number passes LAST_NUMBER. An epoch has only so many steps, so the network
 *             comes to rest. But a link to release 0.1.0 starts epochs for as long as one end finds
 *             the other busy, so a MIXED search just goes no further.
 */
#include "network.pml"

/* An epoch is a number and then an origin. Whether it uses the capability travels with them. */
#define EPOCH_ID(number, origin, uses) ((number) << 4 | (origin) << 1 | (uses))
#define NUMBER(id) ((id) >> 4)
#define ORIGIN(id) ((id) >> 1 & 7)
#define USES(id) ((id) & 1)
#define FIRST_NUMBER 2 /* above the first of a router that has rebooted */
#ifdef MIXED
#define LAST_NUMBER (FIRST_NUMBER + 4)
#else
#define LAST_NUMBER (FIRST_NUMBER + 12)
#endif

/* A reboot draws an origin that is below all the others, or above. */
#define FIRST_ORIGIN 2
#if FAULTS > 2 && !defined(NO_REBOOTS)
#error "there are origins for only two reboots"
#endif

mtype = {EPOCH, DECLINE, INVITE};         /* DECLINE is an EPOCH that calls the link unusable */
chan stream[ARCS] = [8] of {mtype, byte}; /* by the arc that reads it; a full one is an error */

mtype = {RUNNING, FINISHING, SETTLED, STALE}; /* FINISHING: the oracle lets it settle */

/* By router */
byte epoch[ROUTERS], origin[ROUTERS];
mtype phase[ROUTERS];

/* Routers */
byte old;     /* of release 0.1.0 */
byte lacking; /* the capability, as the old ones do */
byte costs_changed;

/* Arcs */
short old_arcs; /* those of the old routers */
short up;
short lacking_peers; /* by the hellos of the adjacency, which may outlast a reboot */
short rising; /* the far end has come up, and this one is about to */
short members, unanswered;
short invited, inviting; /* INVITE was sent, or received */
byte peer_number[ARCS];  /* of the neighbour's epoch, or 0 if that is no higher than the router's */

byte faults;
bool out_of_numbers; /* a MIXED search had none left for a veto, which is therefore still to come */

/* Scratch, which no step leaves to the next */
hidden byte i, j, id, heard, number, shared, ready, before, under_way;
hidden byte agreed, answered, united, capable, welcome, finite;
hidden mtype type;

/*
 * Milestones:
 *
 *   decline              a busy router declines a higher epoch
 *   decline-old          that epoch came from release 0.1.0
 *   join-after-decline   the router joins that same epoch by another link
 *   start-above-inviter  an invitation makes a router skip a number
 *   veto                 a router starts an epoch without the capability, rather than join one
 *   regain               a router goes from an epoch without the capability to one with it
 */

#define NEIGHBOR(arc) owner[FAR(arc)]
#define IS_READ(arc) HAS(up | rising, arc)
#define IN_ONE_EPOCH(arc) (epoch[owner[arc]] == epoch[NEIGHBOR(arc)])

inline send(arc, what, about)
{
    if
    :: IS_READ(FAR(arc)) -> stream[FAR(arc)]!what, about
    :: else
    fi
}

/* Epochs: epoch.c */

#define NEW_LINKS(r) (arcs_of[r] & up & ~members)
#ifdef START_UNINVITED
#define RIPE_LINKS(r) NEW_LINKS(r)
#else
#define RIPE_LINKS(r) (NEW_LINKS(r) & (inviting | old_arcs | FAR_ENDS(old_arcs)))
#endif
#define HAS_RIPE_GAINS(r) (HAS(costs_changed, r) || RIPE_LINKS(r))
#define MAY_START(r) (phase[r] == STALE || phase[r] == SETTLED && HAS_RIPE_GAINS(r))
#define MAY_INVITE(r) (phase[r] == SETTLED && !HAS_RIPE_GAINS(r) && NEW_LINKS(r) & ~invited)

#define IS_IDLE(r) (phase[r] == SETTLED || phase[r] == STALE)
#ifdef DECLINE_ON_ANY_LINK
#define MAY_BE_PREEMPTED(r, arc) (IS_IDLE(r) || HAS(old, r))
#else
#define MAY_BE_PREEMPTED(r, arc) (HAS(members, arc) || IS_IDLE(r) || HAS(old, r))
#endif

inline join(r)
{
    printf("%d joins %d.%d\n", r, NUMBER(id), ORIGIN(id));
    capable = !(USES(id) && HAS(lacking, r));
    assert(capable);
    MILESTONE(5, epoch[r] && !USES(epoch[r]) && USES(id), "regain");
    epoch[r] = id;
    phase[r] = RUNNING;
    REMOVE(costs_changed, BIT(r));
    members = members & ~arcs_of[r] | arcs_of[r] & up;
    unanswered = unanswered & ~arcs_of[r] | arcs_of[r] & up;
    REMOVE(inviting, arcs_of[r]);
#ifndef INVITE_ONCE
    REMOVE(invited, arcs_of[r]);
#endif
    for (i : 0 .. ARCS - 1) {
        if
        :: HAS(arcs_of[r] & up, i) ->
            MILESTONE(0, (stream[FAR(i)]??[DECLINE, eval(id)]), "join-after-decline");
            send(i, EPOCH, id)
        :: else
        fi
    }
    skip
}

/* Whether the router has the capability, and so has each neighbour that it would greet. */
inline find_shared(r)
{
    shared = !HAS(lacking, r);
    for (i : 0 .. ARCS - 1) {
        shared = shared && !(HAS(arcs_of[r] & up, i) && HAS(lacking_peers, i))
    }
    skip
}

inline start(r)
{
    find_shared(r);
    number = NUMBER(epoch[r]);
#ifndef START_ABOVE_OWN
    for (i : 0 .. ARCS - 1) {
        number = (HAS(arcs_of[r] & ~old_arcs, i) && peer_number[i] > number -> peer_number[i] :
                                                                               number)
    }
#endif
    MILESTONE(1, number > NUMBER(epoch[r]) && inviting & arcs_of[r], "start-above-inviter");
    id = EPOCH_ID(number + 1, origin[r], shared);
    for (i : 0 .. ARCS - 1) {
        /* The neighbour still waits if it has sent nothing since. */
        welcome = !HAS(arcs_of[r] & inviting & FAR_ENDS(invited), i) || len(stream[i]) ||
                  id > epoch[NEIGHBOR(i)];
        assert(welcome)
    }
    finite = NUMBER(id) <= LAST_NUMBER;
#ifndef MIXED
    assert(finite);
#endif
    if
    :: finite -> join(r)
    :: else
    fi
}

inline invite(r)
{
    printf("%d invites\n", r);
    for (i : 0 .. ARCS - 1) {
        if
        :: HAS(NEW_LINKS(r) & ~invited, i) -> send(i, INVITE, epoch[r])
        :: else
        fi
    }
    ADD(invited, NEW_LINKS(r))
}

inline take_answer(r, arc)
{
    if
    :: id == epoch[r] && HAS(unanswered, arc) ->
#ifndef KEEP_DECLINED_LINK
        REMOVE(members, (type == DECLINE) << arc);
#endif
        REMOVE(unanswered, BIT(arc))
    :: else
    fi
}

inline follow(r)
{
    find_shared(r);
#ifdef JOIN_REGARDLESS
    shared = !HAS(lacking, r);
#endif
    if
    :: USES(id) && !shared && !HAS(old, r) ->
        MILESTONE(4, true, "veto");
        heard = id;
        start(r);
        out_of_numbers = out_of_numbers || !finite;
        id = heard
    :: else -> join(r)
    fi
}

inline receive_epoch(r, arc)
{
    peer_number[arc] = NUMBER(id);
#ifndef INVITATION_OUTLIVES_EPOCH
    REMOVE(inviting, BIT(arc));
#endif
    if
    :: id > epoch[r] && MAY_BE_PREEMPTED(r, arc) -> follow(r)
    :: id > epoch[r] && !MAY_BE_PREEMPTED(r, arc) ->
#ifndef DECLINE_IN_SILENCE
        send(arc, DECLINE, id);
#endif
        MILESTONE(2, true, "decline");
        MILESTONE(3, HAS(old, NEIGHBOR(arc)), "decline-old")
    :: id <= epoch[r] && !HAS(members, arc) -> send(arc, DECLINE, id)
    :: else
    fi;
    take_answer(r, arc)
}

inline receive(r, arc)
{
    stream[arc]?type, id;
    printf("%d reads ", r);
    printm(type);
    printf(" %d.%d on link %d\n", NUMBER(id), ORIGIN(id), arc % LINKS);
    if
    :: type == EPOCH -> receive_epoch(r, arc)
    :: type == DECLINE -> take_answer(r, arc)
    :: type == INVITE ->
        peer_number[arc] = NUMBER(id);
        ADD(inviting, BIT(arc))
    fi
}

/* Adjacencies: ports.c */

/* A new adjacency needs both ends to have given up the old one. They come up one at a time. */
#define MAY_COME_UP(arc) (HAS(rising, arc) || !(up & ENDS(BIT(arc % LINKS))))

inline come_up(arc)
{
    printf("%d gains link %d\n", owner[arc], arc % LINKS);
    ADD(up, BIT(arc));
    ADD(lacking_peers, HAS(lacking, NEIGHBOR(arc)) << arc);
    rising = (rising | BIT(FAR(arc))) & ~up
}

inline drop(arc)
{
    printf("%d drops link %d\n", owner[arc], arc % LINKS);
    phase[owner[arc]] = (HAS(members, arc) -> STALE : phase[owner[arc]]);
    REMOVE(up, BIT(arc));
    REMOVE(lacking_peers, BIT(arc));
    REMOVE(rising, ENDS(BIT(arc % LINKS)));
    REMOVE(invited, BIT(arc));
    REMOVE(inviting, BIT(arc));
    peer_number[arc] = 0
}

inline reboot(r, new_origin)
{
    for (i : 0 .. ARCS - 1) {
        if
        :: HAS(arcs_of[r], i) -> drop(i)
        :: else
        fi
    }
    REMOVE(members, arcs_of[r]);
    REMOVE(unanswered, arcs_of[r]);
    ADD(costs_changed, BIT(r));
    epoch[r] = 0;
    origin[r] = new_origin;
    phase[r] = SETTLED
}

/* The oracle */

#define HOLDS_UP(arc) (HAS(members, arc) && !(HAS(ready, NEIGHBOR(arc)) && IN_ONE_EPOCH(arc)))

inline finish_epochs()
{
    ready = 0;
    for (i : 0 .. ROUTERS - 1) {
        ADD(ready, (phase[i] == RUNNING && !(unanswered & arcs_of[i])) << i)
    }
    do
    :: before = ready;
        for (i : 0 .. ARCS - 1) {
            REMOVE(ready, HOLDS_UP(i) << owner[i])
        }
        if
        :: ready == before -> break
        :: else
        fi
    od;
    for (i : 0 .. ROUTERS - 1) {
        phase[i] = (HAS(ready, i) -> FINISHING : phase[i])
    }
}

/* Forgetting what no step can use keeps the search small. */

/* An EPOCH that both ends have left behind can still withdraw an invitation. */
#define IS_MOOT(arc, first)                                                  \
    (!IS_READ(arc) || type == DECLINE && id < epoch[owner[arc]] ||           \
     type == EPOCH && id < epoch[owner[arc]] && id < epoch[NEIGHBOR(arc)] && \
         (first) && !HAS(inviting, arc))

inline forget()
{
    for (i : 0 .. ARCS - 1) {
        peer_number[i] = (peer_number[i] > NUMBER(epoch[owner[i]]) -> peer_number[i] : 0);
        number = len(stream[i]);
        for (j : 1 .. number) {
            stream[i]?type, id;
            if
            :: IS_MOOT(i, j == 1)
            :: else -> stream[i]!type, id
            fi
        }
    }
}

inline check()
{
    under_way = out_of_numbers || rising || up != FAR_ENDS(up);
    answered = !unanswered;
    for (i : 0 .. ARCS - 1) {
        agreed = !HAS(members & ~unanswered & FAR_ENDS(up & ~members), i) || !IN_ONE_EPOCH(i) ||
                 phase[owner[i]] == STALE;
        assert(agreed);
        under_way = under_way || len(stream[i]) || MAY_START(owner[i]) || MAY_INVITE(owner[i]);
        answered = answered && (!HAS(members, i) || HAS(members, FAR(i)) && IN_ONE_EPOCH(i))
    }
    assert(under_way || answered);

    united = members == up;
    for (i : 0 .. ROUTERS - 1) {
        under_way = under_way || phase[i] == FINISHING;
        united = united && phase[i] == SETTLED
    }
    assert(under_way || united)
}

/* What follows every step */
inline conclude()
{
    finish_epochs();
    forget();
    check()
}

proctype router(byte r)
{
end:
    do
    :: atomic {
        if
        :: d_step { MAY_START(r) -> start(r) }
        :: d_step { MAY_INVITE(r) -> invite(r) }
        :: d_step { phase[r] == FINISHING -> phase[r] = SETTLED; printf("%d settles\n", r) }
        :: d_step { faults < FAULTS && phase[r] == SETTLED -> ADD(costs_changed, BIT(r)); faults++ }
#ifndef NO_REBOOTS
        :: d_step { faults < FAULTS -> reboot(r, faults); faults++ }
        :: d_step { faults < FAULTS -> reboot(r, 7 - faults); faults++ }
#ifdef LACKING
        :: d_step { faults < FAULTS -> reboot(r, faults); faults++; lacking = lacking ^ BIT(r) }
#endif
#endif
        fi;
        skip;
        d_step { conclude() }
    }
    od
}

proctype port(byte r; byte arc)
{
end:
    do
    :: atomic {
        if
        :: d_step { HAS(up, arc) && len(stream[arc]) -> receive(r, arc) }
        :: d_step { MAY_COME_UP(arc) -> come_up(arc) }
        :: d_step { /* The second end of a link follows the first at no further cost. */
            HAS(up, arc) && (faults < FAULTS || !IS_READ(FAR(arc))) ->
            faults = faults + IS_READ(FAR(arc));
            drop(arc)
        }
        fi;
        skip;
        d_step { conclude() }
    }
    od
}

/* The network has settled. */
init
{
    byte n;

    atomic {
#if defined(MIXED)
        select(old : 1 .. BIT(ROUTERS) - 2);
        lacking = old;
#elif defined(LACKING)
        select(lacking : 0 .. BIT(ROUTERS) - 2);
#endif
        up = ENDS(ALL_LINKS);
        d_step {
            fill_arcs_of(i);
            for (i : 0 .. ROUTERS - 1) {
                origin[i] = FIRST_ORIGIN + i;
                epoch[i] = EPOCH_ID(FIRST_NUMBER, FIRST_ORIGIN, !lacking);
                phase[i] = SETTLED;
                ADD(lacking_peers, (HAS(lacking, i) -> FAR_ENDS(arcs_of[i]) : 0));
                ADD(old_arcs, (HAS(old, i) -> arcs_of[i] : 0))
            }
            members = up
        }
        for (n : 0 .. ROUTERS - 1) {
            run router(n)
        }
        for (n : 0 .. ARCS - 1) {
            run port(owner[n], n)
        }
    }
}
