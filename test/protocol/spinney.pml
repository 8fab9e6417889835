/*
 * Epochs, the switchover and the repair of a shared tree, for the spin model checker. A search is
 * bounded by a network, by the EPOCHS that may follow the first, and by a number of FAULTS. A
 * fault is the loss of a link, which may come back, or else a reboot, unless NO_REBOOTS is defined.
 * With OLD_ORDER, any router may prune with no basis, as it does beside an older router or when it
 * holds too many. The other conditions each break one rule of the protocol.
 *
 * The model allows more than the protocol does, so that what holds here holds there:
 *
 *   - A message, once sent, is a fact that its receiver may act on at any later time, or never.
 *   - Any router may start an epoch at any moment, anywhere in the order above its own, whether or
 *     not it was invited.
 *   - A router may either join or decline a higher epoch that comes by a link outside its own,
 *     however far its own has got. A neighbour that cannot join counts as having declined.
 *   - The tree algorithm is an oracle that answers once the epoch has spread as far as it will.
 *     Each epoch may see any costs.
 *   - Either end of a link may give it up at any moment, and the other notices when it likes. That
 *     covers holding a link out, and leaving a neighbour behind.
 *   - Any of the repair notices may reach any router, even before the survey. A notice always
 *     names its sender's present epoch, so it counts for as many bases as it ever can.
 *
 * So any router may also behave as release 0.1.0 does. Whether an epoch ever ends is a question for
 * joining.pml.
 *
 * A port counts as open from the moment that a plan opens it until the forwarder confirms that it
 * is closed, which covers installs that fail, wholly or in part.
 *
 * Four things keep the search small, and none can hide a loop:
 *
 *   - Facts are erased once no step can read them.
 *   - Reports and repairs happen as early as they can. Neither closes a port or prevents a step.
 *   - A lost port is either closed and announced at once, or left open until the next prune.
 *   - A link that comes back does so just before one of its ends joins an epoch, for nothing else
 *     depends on it.
 *
 * A spare is a link of an epoch that is not in its tree. A network has at most two.
 */

#include "network.pml"

/* Picks one tree from each class of those that the network's symmetries map onto each other. */
#if defined(PARALLEL)
#define STARTS_WITH(links) (links == 1)
#elif defined(TRIANGLE)
#define STARTS_WITH(links) (links == 3)
#elif defined(RING)
#define STARTS_WITH(links) (links == 7)
#elif defined(DIAMOND) /* a path round the ring, a star, or a Z */
#define STARTS_WITH(links) (links == 7 || links == 16 + 9 || links == 16 + 5)
#endif

#if EPOCHS > 2
#error "the arrays and choices below are written out for three epochs in all"
#endif

#define LAST (EPOCHS + 1) /* epochs are numbered in their order, from 1; 0 is none */

/* Constant once init has filled them */
hidden byte size[32], rank[32]; /* of a set of links, and of its spanning forest */

#define HAS_LOOP(links) (size[links] > rank[links])

mtype = {IDLE, RUNNING, PRUNED}; /* IDLE: grafted, stale, or waiting in vain */

#define SPARES(e) (WHOLE(members[e]) & ~tree[e])
#define ALLOWS(e) (tree[e] | called[e])
#define WANTS_NEWS(e) (!HAS(decided, e) || SPARES(e) & ~called[e])
#define HAS_REPORTED(r) (phase[r] == PRUNED && !(awaited & arcs_of[r]))

/* By epoch */
short offered[4];      /* arcs at which its EPOCH waits, and would make the router join */
short members[4];      /* arcs on which its EPOCH was sent */
byte tree[4];          /* links, chosen by the oracle */
byte lighter[4];       /* the lightest spare link, chosen when a notice first depends on it */
byte reported[4];      /* links for which a REPAIR that counts for it was sent */
byte called[4];        /* spares that some of those notices would make a router open */
byte declined[4];      /* for the milestones: routers that declined it, and may yet join it */
byte started, decided; /* sets of epochs */

/* By router */
byte epoch[ROUTERS];
byte bases[ROUTERS]; /* a set of epochs, which is empty unless the router is armed */
mtype phase[ROUTERS];

/* Routers */
byte armed;   /* has grafted, and has had a basis for each prune since */
byte cleared; /* is an origin, or GRAFT was sent to it */

/* Arcs */
short up;
short upward;  /* to a parent that is still at work in the epoch */
short awaited; /* to a child that has not sent READY */
short intact;  /* in the epoch of the last graft, and not lost since */
short open;

byte faults;
byte choice; /* 0 between steps */

/* Scratch, which no step leaves to the next */
hidden byte i, j, links, heard, live, kept, merged, loop_free, component[ROUTERS];
hidden short before, opened;

/*
 * Milestones:
 *
 *   graft               a graft opens a link
 *   overlap             it does so while a higher epoch is spreading
 *   loss-in-switch      it does so after a notice for its own tree has gone out
 *   repair              both ends of a replacement are open
 *   two-repairs         so are those of two at once
 *   second-repair       a replacement that was open is reported lost, and another opens
 *   repair-in-switch    a router that has pruned, and may yet graft, completes a replacement
 *   two-bases           a router completes one that two bases had to allow
 *   three-bases         or three
 *   held-back           one basis calls for a port, and another forbids it
 *   rearm               a router that had no basis grafts
 *   join-after-reboot   a router joins an epoch while ports from its previous start are open
 *   decline             a router at work in an epoch declines a higher one, on a link it left out
 *   join-after-decline  it joins that same epoch by another link
 */

/* Forgetting */

/* A parent that awaits the router goes on waiting. */
inline leave_barrier(r)
{
    REMOVE(cleared, BIT(r));
    REMOVE(awaited, arcs_of[r]);
    REMOVE(upward, arcs_of[r] | FAR_ENDS(arcs_of[r]))
}

inline retire(r)
{
    leave_barrier(r);
    phase[r] = IDLE
}

/* The router will never graft: its parent has left, or a child that it awaits. */
#define WAITS_IN_VAIN(r) \
    (!HAS(cleared, r) && !(upward & arcs_of[r]) || awaited & arcs_of[r] & ~FAR_ENDS(upward))

inline forget()
{
    do
    :: before = upward;
        for (i : 0 .. ROUTERS - 1) {
            if
            :: WAITS_IN_VAIN(i) ->
                leave_barrier(i);
                phase[i] = (phase[i] == PRUNED -> IDLE : phase[i])
            :: else
            fi
        }
        if
        :: upward == before -> break
        :: else
        fi
    od;
    live = 0;
    for (i : 0 .. ROUTERS - 1) {
        ADD(live, bases[i] | (phase[i] == IDLE -> 0 : BIT(epoch[i])));
        REMOVE(intact, (HAS(armed, i) -> 0 : arcs_of[i] & ~open))
    }
    for (i : 1 .. LAST) {
        if
        :: HAS(started & ~live, i) && !offered[i] ->
            members[i] = 0;
            tree[i] = 0;
            lighter[i] = 0;
            reported[i] = 0;
            called[i] = 0;
            REMOVE(decided, BIT(i))
        :: else
        fi;
        reported[i] = (WANTS_NEWS(i) -> reported[i] : 0);
        declined[i] = (offered[i] -> declined[i] : 0)
    }
    choice = 0
}

/* Epochs: epoch.c and ports.c */

/* Sets of epochs */
#define MAY_START(r) ((BIT(LAST + 1) - BIT(epoch[r] + 1)) & ~started)
#define OFFERS(arc) \
    (HAS(offered[1], arc) << 1 | HAS(offered[2], arc) << 2 | HAS(offered[3], arc) << 3)

inline pick(epochs)
{
    if
    :: HAS(epochs, 1) -> choice = 1
    :: HAS(epochs, 2) -> choice = 2
    :: HAS(epochs, 3) -> choice = 3
    fi
}

/* A new adjacency needs both ends to have given up the old one. */
inline mend(r, link)
{
    d_step {
        link < LINKS && arcs_of[r] & ENDS(BIT(link)) && !(up & ENDS(BIT(link))) ->
        ADD(up, ENDS(BIT(link)))
    }
}

inline mend_some(r)
{
    do
    :: mend(r, 0)
    :: mend(r, 1)
    :: mend(r, 2)
    :: mend(r, 3)
    :: mend(r, 4)
    :: break
    od
}

inline join(r, e)
{
    retire(r);
    epoch[r] = e;
    phase[r] = RUNNING;
    ADD(members[e], up & arcs_of[r]);
    for (i : 1 .. e) {
        REMOVE(offered[i], arcs_of[r]);
        REMOVE(declined[i], BIT(r))
    }
    for (i : 0 .. ROUTERS - 1) {
        ADD(offered[e], (epoch[i] < e -> FAR_ENDS(up & arcs_of[r]) & up & arcs_of[i] : 0))
    }
}

inline start(r, e)
{
    ADD(started, BIT(e));
    join(r, e);
    ADD(cleared, BIT(r))
}

inline join_by(r, arc, e)
{
    MILESTONE(5, !epoch[r] && open & arcs_of[r], "join-after-reboot");
    MILESTONE(6, HAS(declined[e], r), "join-after-decline");
    join(r, e);
    if
    :: HAS(up, FAR(arc)) && epoch[owner[FAR(arc)]] == e && phase[owner[FAR(arc)]] != IDLE ->
        ADD(upward, BIT(arc));
        ADD(awaited, BIT(FAR(arc)))
    :: else
    fi
}

/* Whether the link is in the router's epoch, or will be if the neighbour joins. */
#define INCLUDES(r, arc) \
    (HAS(members[epoch[r]], arc) && HAS(members[epoch[r]] | offered[epoch[r]], FAR(arc)))

/* The router may still join by another link. It then offers this one, which is declined in turn. */
inline decline(r, arc, e)
{
    ADD(declined[e], (phase[r] != IDLE && !HAS(members[epoch[r]], arc)) << r);
    MILESTONE(7, declined[e], "decline");
    REMOVE(offered[e], BIT(arc));
    REMOVE(members[e], BIT(FAR(arc)))
}

/* The ports stay open until the forwarder gets round to them. */
inline drop(ports)
{
    REMOVE(up, ports);
    REMOVE(intact, ports);
    for (i : 1 .. LAST) {
        REMOVE(offered[i], ports)
    }
}

/* The second end of a link follows the first at no further cost. */
#define MAY_LOSE(arc) (HAS(up, arc) && (faults < FAULTS || !HAS(up, FAR(arc))))

/* A loss makes the epoch stale, unless the link was declined or came up after the join. */
inline lose(r, arc)
{
    faults = faults + HAS(up, FAR(arc));
    drop(BIT(arc));
    if
    :: INCLUDES(r, arc) -> retire(r)
    :: else -> REMOVE(members[epoch[r]], BIT(arc))
    fi
}

inline disarm(r)
{
    REMOVE(armed, BIT(r));
    bases[r] = 0
}

inline reboot(r)
{
    drop(arcs_of[r]);
    retire(r);
    disarm(r);
    epoch[r] = 0
}

/* The oracle. Any spanning forest is the least under some costs, with its spares in any order. */

#define ON_LOOP(links, link) (HAS(links, link) && rank[links & ~BIT(link)] == rank[links])

inline delete(e, link)
{
    d_step { ON_LOOP(tree[e], link) -> REMOVE(tree[e], BIT(link)) }
}

inline decide(e)
{
    ADD(decided, BIT(e));
    tree[e] = WHOLE(members[e]);
    members[e] = ENDS(tree[e]);
    reported[e] = reported[e] & tree[e];
    do
    :: delete(e, 0)
    :: delete(e, 1)
    :: delete(e, 2)
    :: delete(e, 3)
    :: delete(e, 4)
    :: !HAS_LOOP(tree[e]) -> break
    od;
    skip
}

/* The switchover: switchover.c */

#ifdef NO_BARRIER
#define MAY_GRAFT(r) (phase[r] == PRUNED)
#else
#define MAY_GRAFT(r) (HAS_REPORTED(r) && HAS(cleared, r))
#endif

inline add_basis(r)
{
#if defined(ASK_ONLY_OLDEST)
    skip
#elif defined(ASK_ONLY_NEWEST)
    bases[r] = HAS(armed, r) << epoch[r]
#else
    ADD(bases[r], HAS(armed, r) << epoch[r])
#endif
}

inline prune(r)
{
    REMOVE(open, arcs_of[r] & ~(intact & ENDS(ALLOWS(epoch[r]))));
    phase[r] = PRUNED;
    /* READY goes as far up as it now can. */
    for (j : 1 .. ROUTERS - 1) {
        for (i : 0 .. ROUTERS - 1) {
            REMOVE(awaited, (HAS_REPORTED(i) -> FAR_ENDS(upward & arcs_of[i]) : 0))
        }
    }
}

inline graft(r)
{
    for (i : 0 .. ROUTERS - 1) {
        ADD(cleared, (upward & arcs_of[i] & FAR_ENDS(arcs_of[r]) -> BIT(i) : 0))
    }
    retire(r);
    MILESTONE(13, !HAS(armed, r), "rearm");
#ifdef ARMED_WITHOUT_BASIS /* the survey that follows the graft never ends */
    bases[r] = HAS(armed, r) << epoch[r];
#else
    bases[r] = BIT(epoch[r]);
#endif
    ADD(armed, BIT(r));
    REMOVE(intact, arcs_of[r]);
    ADD(intact, arcs_of[r] & members[epoch[r]]);
    links = WHOLE(open);
    open = open & ~arcs_of[r] | arcs_of[r] & ENDS(ALLOWS(epoch[r]));
    links = WHOLE(open) & ~links;
    MILESTONE(0, links, "graft");
    MILESTONE(1, links && epoch[r] < LAST && offered[LAST], "overlap");
    MILESTONE(2, links && called[epoch[r]], "loss-in-switch")
}

/* Repair: repair.c and basis.c */

/* Links are sets here. Until the spares have been weighed, HEAVIER holds them all. */
#define HEAVIER(e) (SPARES(e) & ~lighter[e])

/* Kruskal's algorithm without the lost links: what it adds to the tree from spare a, and then b. */
#define IF_JOINS(forest, spare) (rank[(forest) | (spare)] > rank[forest] -> (spare) : 0)
#define KRUSKAL(e, lost, a, b)                    \
    (IF_JOINS(tree[e] & ~(lost), (a) & ~(lost)) | \
     IF_JOINS((tree[e] | (a)) & ~(lost), (b) & ~(lost)))

/* What a router opens if it has heard of the lost links. Release 0.1.0 takes them one at a time. */
#if defined(ANY_CROSSING_LINK)
#define REPLACEMENTS(e, lost) (KRUSKAL(e, lost, lighter[e], 0) | KRUSKAL(e, lost, HEAVIER(e), 0))
#elif defined(NO_COMMON_ORDER) /* one link takes the heavier, which is harmless if it alone fails */
#define REPLACEMENTS(e, lost)                                \
    (lost == 1 -> KRUSKAL(e, lost, HEAVIER(e), lighter[e]) : \
                  KRUSKAL(e, lost, lighter[e], HEAVIER(e)))
#else
#define REPLACEMENTS(e, lost) KRUSKAL(e, lost, lighter[e], HEAVIER(e))
#endif

#define LINK_OF(arc) BIT((arc) % LINKS)

/* The epochs for which a notice from this arc would count, and could yet call on a spare */
#ifdef NEWS_FOR_LATER_BASES
#define COUNTS_FOR(e, arc) (e <= LAST)
#else
#define COUNTS_FOR(e, arc) (e <= epoch[owner[arc]] && HAS(members[e], arc))
#endif
#define IS_NEWS(e, arc) (COUNTS_FOR(e, arc) && WANTS_NEWS(e) && !(reported[e] & LINK_OF(arc)))
#define NEWS(arc) (IS_NEWS(1, arc) << 1 | IS_NEWS(2, arc) << 2 | IS_NEWS(3, arc) << 3)

inline announce(arc)
{
#if defined(PASS_OVER_OPEN_SPARE)
    REMOVE(open, BIT(arc) & ENDS(tree[epoch[owner[arc]]]));
#elif !defined(NOTICE_BEFORE_CLOSE)
    REMOVE(open, BIT(arc));
#endif
    for (i : 1 .. LAST) {
        ADD(reported[i], (IS_NEWS(i, arc) -> LINK_OF(arc) : 0))
    }
    skip
}

#define MUST_WEIGH(e) (HAS(decided, e) && reported[e] && !lighter[e] && SPARES(e))

inline weigh(e)
{
    if
    :: d_step { MUST_WEIGH(e) -> lighter[e] = HEAVIER(e) & -HEAVIER(e) } /* the first of them */
    :: d_step {
        MUST_WEIGH(e) && size[HEAVIER(e)] == 2 -> lighter[e] = HEAVIER(e) & (HEAVIER(e) - 1)
    }
    fi
}

inline weigh_spares()
{
    do
    :: weigh(1)
    :: !MUST_WEIGH(1) && MUST_WEIGH(2) -> weigh(2)
    :: !MUST_WEIGH(1) && !MUST_WEIGH(2) && MUST_WEIGH(3) -> weigh(3)
    :: !MUST_WEIGH(1) && !MUST_WEIGH(2) && !MUST_WEIGH(3) -> break
    od;
    skip
}

/* Notices travel in any order, so a router may act on any subset of those that were sent. */
inline call_spares()
{
    for (i : 1 .. LAST) {
        for (heard : 1 .. (HAS(decided, i) -> reported[i] : 0)) {
            ADD(called[i], (heard & ~reported[i] -> 0 : REPLACEMENTS(i, heard)))
        }
    }
    skip
}

/* The links that every basis of a router allows, and the spares that any of them calls for */
#define ASK(r, e) (HAS(bases[r], e) -> ALLOWS(e) : ALL_LINKS)
#define ALLOWED(r) (bases[r] -> ASK(r, 1) & ASK(r, 2) & ASK(r, 3) : 0)
#define CALLS(r, e) (HAS(bases[r], e) -> called[e] : 0)
#define CALLED(r) (CALLS(r, 1) | CALLS(r, 2) | CALLS(r, 3))
#define BASIS_COUNT(r) (HAS(bases[r], 1) + HAS(bases[r], 2) + HAS(bases[r], 3))

#ifdef LOST_PORT_STAYS_ALLOWED
#define USABLE(r) arcs_of[r]
#else
#define USABLE(r) (arcs_of[r] & intact)
#endif

inline repair()
{
    before = open;
    for (i : 0 .. ROUTERS - 1) {
        ADD(open, USABLE(i) & ENDS(ALLOWED(i)))
    }
    for (i : 0 .. ROUTERS - 1) {
        opened = arcs_of[i] & ~before & ENDS(WHOLE(open));
        MILESTONE(3, opened, "repair");
        MILESTONE(4, size[WHOLE(open) & CALLED(i)] == 2 && BASIS_COUNT(i) == 1, "two-repairs");
        MILESTONE(9, opened && phase[i] == PRUNED, "repair-in-switch");
        MILESTONE(10, opened && BASIS_COUNT(i) == 2, "two-bases");
        MILESTONE(11, opened && BASIS_COUNT(i) == 3, "three-bases");
        MILESTONE(12, USABLE(i) & ENDS(CALLED(i) & ~ALLOWED(i)), "held-back")
    }
}

/* What follows every step */
inline conclude()
{
    repair();
    loop_free = !HAS_LOOP(WHOLE(open));
    assert(loop_free);
    forget()
}

proctype router(byte r)
{
end:
    do
    :: atomic {
        MAY_START(r) ->
        mend_some(r);
        pick(MAY_START(r));
        d_step { start(r, choice); conclude() }
    }
    :: atomic {
        phase[r] == RUNNING && !offered[epoch[r]] ->
        if
        :: !HAS(decided, epoch[r]) ->
            decide(epoch[r]);
            weigh_spares();
            d_step { call_spares() }
        :: else
        fi;
        if
        :: d_step { add_basis(r) }
#ifdef OLD_ORDER
        :: d_step { HAS(armed, r) -> disarm(r) }
#endif
        fi;
        skip;
        d_step { prune(r); conclude() }
    }
    :: d_step { MAY_GRAFT(r) -> graft(r); conclude() }
#ifndef NO_REBOOTS
    :: d_step { faults < FAULTS -> faults++; reboot(r); conclude() }
#endif
    od
}

proctype port(byte r; byte arc)
{
end:
    do
    :: atomic {
        OFFERS(arc) ->
        mend_some(r);
        pick(OFFERS(arc));
        d_step { join_by(r, arc, choice); conclude() }
    }
    :: atomic {
        OFFERS(arc) && epoch[r] && !INCLUDES(r, arc) ->
        pick(OFFERS(arc));
        d_step { decline(r, arc, choice); conclude() }
    }
    :: d_step { /* A port that is closed already gains nothing by keeping quiet. */
        MAY_LOSE(arc) && (HAS(open, arc) || !NEWS(arc)) ->
        lose(r, arc);
        conclude()
    }
    :: atomic {
        d_step {
            MAY_LOSE(arc) && NEWS(arc) ->
            choice = WHOLE(open);
            lose(r, arc);
            announce(arc)
        }
        weigh_spares();
        d_step {
            links = choice;
            call_spares();
            conclude();
            MILESTONE(8, links & LINK_OF(arc) & SPARES(epoch[r]) & CALLED(r) &&
                             BASIS_COUNT(r) == 1 && WHOLE(open) & ~links, "second-repair")
        }
    }
    od
}

/* `component` holds each router's component, as the links of a set are added one by one. */
inline fill_tables()
{
    fill_arcs_of(i);
    for (links : 0 .. ALL_LINKS) {
        for (i : 0 .. ROUTERS - 1) {
            component[i] = i
        }
        for (i : 0 .. LINKS - 1) {
            kept = component[owner[i]];
            merged = (HAS(links, i) -> component[owner[FAR(i)]] : kept);
            size[links] = size[links] + HAS(links, i);
            rank[links] = rank[links] + (merged != kept);
            for (j : 0 .. ROUTERS - 1) {
                component[j] = (component[j] == merged -> kept : component[j])
            }
        }
    }
    skip
}

/* The network has settled. Epochs below its own are left for routers that reboot. */
init
{
    atomic {
        d_step { fill_tables() }
#ifdef NO_REBOOTS
        choice = 1;
#else
        select(choice : 1 .. LAST);
#endif
        up = ENDS(ALL_LINKS);
        members[choice] = up;
        decide(choice);
end:    STARTS_WITH(tree[choice]);
        d_step {
            started = decided;
            intact = up;
            open = ENDS(tree[choice]);
            for (i : 0 .. ROUTERS - 1) {
                epoch[i] = choice;
                bases[i] = BIT(choice);
                ADD(armed, BIT(i));
                phase[i] = IDLE
            }
            skip
        }
        for (choice : 0 .. ROUTERS - 1) {
            run router(choice)
        }
        for (choice : 0 .. ARCS - 1) {
            run port(owner[choice], choice)
        }
        choice = 0
    }
}
