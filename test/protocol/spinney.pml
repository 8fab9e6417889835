/*
 * Epochs, the switchover and the repair of a shared tree, for the spin model checker. A search is
 * bounded by a network, by the EPOCHS that may follow the first, and by a number of FAULTS. A
 * fault is the loss of a link, which may come back, or else a reboot, unless NO_REBOOTS is defined.
 * The other conditions each break one rule of the protocol.
 *
 * The model allows more than the protocol does, so that what holds here holds there:
 *
 *   - A message, once sent, is a fact that its receiver may act on at any later time, or never.
 *   - Any router may start an epoch at any moment, anywhere in the order above its own.
 *   - A neighbour that cannot join an epoch counts as having declined it.
 *   - The tree algorithm is an oracle that answers once the epoch has spread as far as it will.
 *     Each epoch may see any costs.
 *   - Either end of a link may give it up at any moment, and the other notices when it likes.
 *   - A repair notice may reach any router, even before the survey.
 *
 * A port counts as open from the moment that a plan opens it until the forwarder confirms that it
 * is closed, which covers installs that fail, wholly or in part.
 *
 * Four things keep the search small, and none can hide a loop:
 *
 *   - Facts are erased once no step can read them.
 *   - Reports and repairs happen as early as they can. Neither closes a port or prevents a step.
 *   - A lost port is closed by the next prune, or else only if its notice calls on a replacement.
 *   - A link that comes back does so just before one of its ends joins an epoch, for nothing else
 *     depends on it.
 *
 * An arc is one end of a link: link + LINKS * end. A spare is a link of an epoch that is not in its
 * tree. Sets of arcs, links, routers and epochs are bit masks.
 */

/*
 * A network has at most five links, and at most two spares. STARTS_WITH picks one tree from each
 * class of those that its symmetries map onto each other.
 */
#if defined(PARALLEL) /* two routers and three links */
#define ROUTERS 2
#define LINKS 3
#define STARTS_WITH(links) (links == 1)
hidden byte owner[6] = {0, 0, 0, 1, 1, 1};
#elif defined(TRIANGLE)
#define ROUTERS 3
#define LINKS 3
#define STARTS_WITH(links) (links == 3)
hidden byte owner[6] = {0, 1, 2, 1, 2, 0};
#elif defined(RING)
#define ROUTERS 4
#define LINKS 4
#define STARTS_WITH(links) (links == 7)
hidden byte owner[8] = {0, 1, 2, 3, 1, 2, 3, 0};
#elif defined(DIAMOND) /* the ring and a chord: a path round the ring, a star, or a Z */
#define ROUTERS 4
#define LINKS 5
#define STARTS_WITH(links) (links == 7 || links == 16 + 9 || links == 16 + 5)
hidden byte owner[10] = {0, 1, 2, 3, 0, 1, 2, 3, 0, 2};
#endif

#if EPOCHS > 2
#error "the arrays and choices below are written out for three epochs in all"
#endif

#define ARCS (2 * LINKS)
#define LAST (EPOCHS + 1) /* epochs are numbered in their order, from 1; 0 is none */

#define BIT(n) (1 << (n))
#define HAS(set, n) (((set) >> (n)) & 1)
#define ADD(set, more) set = set | (more)
#define REMOVE(set, less) set = set & ~(less)

#define ALL_LINKS (BIT(LINKS) - 1)
#define FAR(arc) (((arc) + LINKS) % ARCS)
#define FAR_ENDS(arcs) (((arcs) >> LINKS) | (((arcs) & ALL_LINKS) << LINKS))
#define ENDS(links) ((links) | ((links) << LINKS))
#define WHOLE(arcs) ((arcs) & ((arcs) >> LINKS)) /* the links that have both ends in the set */

/* Constant once init has filled them */
hidden short arcs_of[ROUTERS];
hidden byte size[32], rank[32]; /* of a set of links, and of its spanning forest */

#define HAS_LOOP(links) (size[links] > rank[links])

mtype = {IDLE, RUNNING, PRUNED}; /* IDLE: grafted, stale, or waiting in vain */

#define HAS_REPORTED(r) (phase[r] == PRUNED && !(awaited & arcs_of[r]))

/* By epoch */
short offered[4];      /* arcs at which its EPOCH waits, and would make the router join */
short members[4];      /* arcs on which its EPOCH was sent */
byte tree[4];          /* links, chosen by the oracle */
byte lighter[4];       /* the lightest spare link, chosen when a notice first depends on it */
byte called[4];        /* links that replace one for which REPAIR was sent */
byte started, decided; /* sets of epochs */

/* By router */
byte epoch[ROUTERS];
byte armed[ROUTERS]; /* the epoch that it may repair */
mtype phase[ROUTERS];
byte cleared; /* the routers that are origins, or to which GRAFT was sent */

/* Arcs */
short up;
short upward;  /* to a parent that is still at work in the epoch */
short awaited; /* to a child that has not sent READY */
short intact;  /* in the epoch of the last graft, and not lost since */
short open;

byte faults;
byte choice; /* 0 between steps */

/* Scratch, which no step leaves to the next */
hidden byte i, j, links, live, kept, merged, component[ROUTERS];
hidden short before;

/*
 * Says once that the search has come this far, so that a script can tell that it was not empty:
 *
 *   graft              a graft opens a link
 *   overlap            it does so while a higher epoch is spreading
 *   loss-in-switch     it does so after a notice for its own tree has gone out
 *   repair             both ends of a replacement are open
 *   two-repairs        so are those of two at once
 *   join-after-reboot  a router joins an epoch while ports from its previous start are open
 */
hidden short milestones;
#define MILESTONE(n, condition, name)                  \
    if                                                 \
    :: !HAS(milestones, n) && (condition) ->           \
        ADD(milestones, BIT(n));                       \
        c_code { puts("reached " name); }              \
    :: else                                            \
    fi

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
        ADD(live, BIT(armed[i]) | (phase[i] == IDLE -> 0 : BIT(epoch[i])));
        REMOVE(intact, (armed[i] -> 0 : arcs_of[i] & ~open))
    }
    for (i : 1 .. LAST) {
        if
        :: !HAS(live, i) && !offered[i] ->
            members[i] = 0;
            tree[i] = 0;
            lighter[i] = 0;
            called[i] = 0;
            REMOVE(decided, BIT(i))
        :: else
        fi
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
        REMOVE(offered[i], arcs_of[r])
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
    join(r, e);
    if
    :: HAS(up, FAR(arc)) && epoch[owner[FAR(arc)]] == e && phase[owner[FAR(arc)]] != IDLE ->
        ADD(upward, BIT(arc));
        ADD(awaited, BIT(FAR(arc)))
    :: else
    fi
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

/* A loss makes the epoch stale, unless the link was declined or came up after the join. */
inline lose(r, arc)
{
    drop(BIT(arc));
    if
    :: HAS(members[epoch[r]], arc) && HAS(members[epoch[r]] | offered[epoch[r]], FAR(arc)) ->
        retire(r)
    :: else -> REMOVE(members[epoch[r]], BIT(arc))
    fi
}

inline reboot(r)
{
    drop(arcs_of[r]);
    retire(r);
    epoch[r] = 0;
    armed[r] = 0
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

inline prune(r)
{
    REMOVE(open, arcs_of[r] & ~(intact & ENDS(tree[epoch[r]])));
#ifndef REPAIR_AFTER_PRUNE
    armed[r] = 0;
#endif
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
    armed[r] = epoch[r];
    REMOVE(intact, arcs_of[r]);
    ADD(intact, arcs_of[r] & members[epoch[r]]);
    links = WHOLE(open);
    open = open & ~arcs_of[r] | arcs_of[r] & ENDS(tree[epoch[r]]);
    links = WHOLE(open) & ~links;
    MILESTONE(0, links, "graft");
    MILESTONE(1, links && epoch[r] < LAST && offered[LAST], "overlap");
    MILESTONE(2, links && called[epoch[r]], "loss-in-switch")
}

/* Repair: repair.c */

/* Links are sets here. Until the spares have been weighed, HEAVIER holds them all. */
#define HEAVIER(e) (WHOLE(members[e]) & ~tree[e] & ~lighter[e])
#define ACROSS(e, lost, spare) \
    (rank[tree[e] & ~(lost) | spare] > rank[tree[e] & ~(lost)] -> spare : 0)
#define FIRST_ACROSS(e, lost, a, b) (ACROSS(e, lost, a) -> a : ACROSS(e, lost, b))

#if defined(ANY_CROSSING_LINK)
#define REPLACEMENT(e, lost) (ACROSS(e, lost, lighter[e]) | ACROSS(e, lost, HEAVIER(e)))
#elif defined(NO_COMMON_ORDER) /* one link takes the heavier, which is harmless if it alone fails */
#define REPLACEMENT(e, lost)                                      \
    (lost == 1 -> FIRST_ACROSS(e, lost, HEAVIER(e), lighter[e]) : \
                  FIRST_ACROSS(e, lost, lighter[e], HEAVIER(e)))
#else
#define REPLACEMENT(e, lost) FIRST_ACROSS(e, lost, lighter[e], HEAVIER(e))
#endif

inline weigh_spares(e)
{
    if
    :: lighter[e]
    :: !lighter[e] -> lighter[e] = HEAVIER(e) & -HEAVIER(e) /* the first of them */
    :: !lighter[e] && size[HEAVIER(e)] == 2 -> lighter[e] = HEAVIER(e) & (HEAVIER(e) - 1)
    fi
}

inline announce(r, arc)
{
#ifndef NOTICE_BEFORE_CLOSE
    REMOVE(open, BIT(arc));
#endif
    ADD(called[armed[r]], REPLACEMENT(armed[r], BIT(arc % LINKS)))
}

inline repair()
{
    for (i : 0 .. ROUTERS - 1) {
        ADD(open, arcs_of[i] & intact & ENDS(called[armed[i]]));
        MILESTONE(3, WHOLE(open) & called[armed[i]], "repair");
        MILESTONE(4, size[WHOLE(open) & called[armed[i]]] == 2, "two-repairs")
    }
}

/* What follows every step */
inline conclude()
{
    repair();
    assert(!HAS_LOOP(WHOLE(open)));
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
        :: !HAS(decided, epoch[r]) -> decide(epoch[r])
        :: else
        fi;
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
    :: d_step { /* The second end of a link follows the first at no further cost. */
        HAS(up, arc) && (faults < FAULTS || !HAS(up, FAR(arc))) ->
        faults = faults + HAS(up, FAR(arc));
        lose(r, arc);
        conclude()
    }
    :: atomic {
        HAS(open & ~intact, arc) && REPLACEMENT(armed[r], BIT(arc % LINKS)) & ~called[armed[r]] ->
        weigh_spares(armed[r]);
        d_step { announce(r, arc); conclude() }
    }
    od
}

/* `component` holds each router's component, as the links of a set are added one by one. */
inline fill_tables()
{
    for (i : 0 .. ARCS - 1) {
        ADD(arcs_of[owner[i]], BIT(i))
    }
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
                armed[i] = choice;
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
