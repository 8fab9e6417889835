/*
 * The election of a segment's forwarder, for the spin model checker. It follows election.c claim by
 * claim. Each router of the network has one access port, and all of those are on one switch.
 *
 * Time passes in ticks, of which one is the gap between two polls. A claim, its answer and its
 * return all arrive within the tick, in any order. A hello is longer than the holding time, as it
 * may be where timers are mixed, so nothing may count on one.
 *
 * The trees are an oracle. A router is on them or cut off, and comes back by a barrier, at which
 * every router concerned must have a daemon and no port in doubt.
 *
 * A search is bounded by a number of FAULTS. A fault is a carrier that flaps, a new priority, a
 * router that is cut off, or a daemon that goes away: its kernel forwards on, and it misses every
 * claim. With JOINS, the first port may also be parted from the others or joined to them, with no
 * carrier event, and ONLY_JOINS then allows no other fault. The other conditions each break a rule.
 *
 * The assertions:
 *
 *   loop_free  No two ports of a segment are open while their routers are on the trees, unless
 *   ended      segments have been joined, and then only for a hello and a tick.
 *   elected    Some ticks after the last fault, each segment has one open port, and none better.
 */
#include "network.pml"

#define POLLS 2
#define QUIET 1 /* ticks of silence before the polls */
#define HELLO (QUIET + POLLS + 1)
#define CALM (2 * HELLO + 2)
#define ALL (BIT(ROUTERS) - 1)
#define NOBODY 3

#define OPEN 1
#define POLL 2
#define ASK 3
#define RESIGN 4

/* A claim has its sender's priority, and names the port whose cookie it quotes. */
#define CLAIM(what, from, quoted) ((what) << 4 | priority_of[from] << 2 | (quoted))
#define KIND (heard >> 4)
#define RANK (heard >> 2 & 3)
#define NAMED (heard & 3)

/* Of like claims in a row only one is kept, as the code keeps only one answer that it owes. */
#define WAY(from, to) ((from) * ROUTERS + (to))
chan wire[ROUTERS * ROUTERS] = [8] of {byte}; /* a full one is an error */
byte newest[ROUTERS * ROUTERS];

/* By port */
byte priority_of[ROUTERS], polls[ROUTERS];
byte due[ROUTERS]; /* ticks until its next turn */

/* Ports */
byte open, in_doubt;
byte returning;     /* a claim of its own is on its way back */
byte away, cut_off; /* its daemon, and its router */

bool parted, ever_joined;
byte excuse; /* ticks for which a loop may last */
byte calm, faults;

/* Scratch, which no step leaves to the next */
hidden byte i, j, heard, busy, loop_free, ended, elected;

/*
 * Milestones:
 *
 *   handover     a port resigns in favour of another
 *   held-closed  a closed port's claim comes back through a router that has no daemon
 *   beside-open  a port opens beside an open one whose daemon is away
 *   doubt-ends   a port that is in doubt closes
 *   joined-loop  joined segments loop
 */

#define SEGMENT(p) (parted -> ((p) == 0 -> 1 : ALL & ~1) : ALL)
#define OTHERS(p) (SEGMENT(p) & ~BIT(p))
#define ON_TREES(p) (!HAS(cut_off, p))
#define LOSES_TO(p, other) (RANK > priority_of[p] || RANK == priority_of[p] && (other) > (p))

inline claim(p, what, quoted)
{
    for (j : 0 .. ROUTERS - 1) {
        if
        :: HAS(OTHERS(p), j) && newest[WAY(p, j)] != CLAIM(what, p, quoted) ->
            newest[WAY(p, j)] = CLAIM(what, p, quoted);
            wire[WAY(p, j)]!newest[WAY(p, j)]
        :: else
        fi
    }
    skip /* for the loop to end on, inside a d_step */
}

inline wait(p)
{
    polls[p] = 0;
    due[p] = QUIET
}

inline shut(p)
{
    REMOVE(open, BIT(p));
    REMOVE(in_doubt, BIT(p));
    REMOVE(returning, BIT(p));
    wait(p)
}

/* Listening */

inline object(p)
{
    if
    :: HAS(open, p) ->
#ifndef STAY_OPEN
        MILESTONE(0, HAS(in_doubt, p), "doubt-ends");
        shut(p);
        claim(p, RESIGN, NOBODY)
#else
        skip
#endif
    :: else -> wait(p)
    fi
}

inline hear_open(p, from)
{
#ifdef OPEN_OVER_ITS_HEAD
    if
    :: priority_of[p] > RANK && !HAS(open, p) -> ADD(open, BIT(p))
    :: else -> object(p)
    fi
#else
    if
    :: !HAS(open, p) && priority_of[p] > RANK ->
        wait(p);
#ifndef NEVER_ASK
        claim(p, ASK, from)
#endif
    :: else -> object(p)
    fi
#endif
}

inline hear_poll(p, from)
{
    if
#ifndef NO_ANSWER
    :: HAS(open, p) -> claim(p, OPEN, NOBODY)
#endif
#ifndef NO_DEFERENCE
    :: !HAS(open, p) && LOSES_TO(p, from) -> wait(p)
#endif
    :: !HAS(open, p) && !LOSES_TO(p, from) && polls[p] -> claim(p, POLL, NOBODY)
    :: else
    fi
}

inline hear_ask(p, from)
{
    if
    :: HAS(open, p) && NAMED == p && RANK > priority_of[p] ->
        MILESTONE(1, true, "handover");
        shut(p);
        claim(p, RESIGN, from)
    :: else
    fi
}

/* The code heeds only the port that it knows as the incumbent. This heeds any, which is bolder. */
inline hear_resign(p)
{
    if
    :: !HAS(open, p) ->
        polls[p] = (NAMED == p -> POLLS - 1 : 0);
        due[p] = 0;
        REMOVE(returning, (NAMED == p) << p)
    :: else
    fi
}

inline arrive(from, p)
{
    wire[WAY(from, p)]?heard;
    newest[WAY(from, p)] = (len(wire[WAY(from, p)]) -> newest[WAY(from, p)] : 0);
    if
    :: HAS(open, p) && ON_TREES(p) && ON_TREES(from) && !HAS(away, from) ->
        MILESTONE(2, HAS(away, p) && !HAS(open, from), "held-closed");
#ifndef IGNORE_RETURNS
        ADD(returning, BIT(from))
#endif
    :: else
    fi;
    if
    :: HAS(away, p)
    :: else ->
        if
        :: KIND == OPEN -> hear_open(p, from)
        :: KIND == POLL -> hear_poll(p, from)
        :: KIND == ASK -> hear_ask(p, from)
        :: KIND == RESIGN -> hear_resign(p)
        fi
    fi
}

/* Acting */

inline take_turn(p)
{
    if
    :: HAS(in_doubt, p) && polls[p] < POLLS ->
        claim(p, (polls[p] < POLLS / 2 -> POLL : OPEN), NOBODY);
        polls[p]++;
        due[p] = 1
    :: !HAS(open, p) && polls[p] < POLLS ->
        claim(p, POLL, NOBODY);
        polls[p]++;
        due[p] = 1
    :: else ->
        MILESTONE(3, !HAS(open, p) && (open & away & OTHERS(p)), "beside-open");
        claim(p, OPEN, NOBODY);
        ADD(open, BIT(p));
        REMOVE(in_doubt, BIT(p));
        polls[p] = 0;
        due[p] = HELLO
    fi
}

/* By a graceful restart or a thaw. Any other start is a flap. */
inline come_back(p)
{
    REMOVE(away, BIT(p));
    due[p] = 0;
#ifndef KEEP_OLD_POLLS
    polls[p] = 0;
#endif
#ifndef NO_DOUBT
    ADD(in_doubt, open & BIT(p))
#endif
}

/* Checking */

inline check_loops()
{
    loop_free = true;
    for (i : 0 .. ROUTERS - 1) {
        loop_free = loop_free && !(HAS(open & ~cut_off, i) && (open & ~cut_off & OTHERS(i)))
    }
    MILESTONE(4, !loop_free && excuse, "joined-loop");
    ended = loop_free || excuse;
    assert(loop_free || ever_joined);
    assert(ended)
}

inline check_election()
{
    elected = true;
    for (i : 0 .. ROUTERS - 1) {
        elected = elected && (HAS(open, i) != ((open & OTHERS(i)) != 0));
        for (j : 0 .. ROUTERS - 1) {
            elected = elected &&
                      !(HAS(open, i) && HAS(OTHERS(i), j) && priority_of[j] > priority_of[i])
        }
    }
    assert(elected || calm < CALM)
}

inline fault()
{
    faults++;
    calm = 0
}

#ifdef ONLY_JOINS
#define MAY_FAIL false
#else
#define MAY_FAIL (faults < FAULTS)
#endif

proctype port(byte me)
{
end:
    do
    :: atomic {
        if
        :: d_step { !HAS(away, me) && !due[me] -> take_turn(me) }
        :: d_step { HAS(returning, me) -> REMOVE(returning, BIT(me)); object(me) }
        :: d_step { len(wire[WAY(me, 0)]) -> arrive(me, 0) }
        :: d_step { len(wire[WAY(me, 1)]) -> arrive(me, 1) }
#if ROUTERS > 2
        :: d_step { len(wire[WAY(me, 2)]) -> arrive(me, 2) }
#endif
        :: d_step { MAY_FAIL -> fault(); shut(me) }
        :: d_step { MAY_FAIL -> fault(); priority_of[me] = (priority_of[me] + 1) % 3 }
        :: d_step { MAY_FAIL && ON_TREES(me) -> fault(); ADD(cut_off, BIT(me)) }
        :: d_step {
            MAY_FAIL && !HAS(away, me) ->
            fault();
            ADD(away, BIT(me));
            REMOVE(returning, BIT(me))
        }
        :: d_step { HAS(away, me) && ON_TREES(me) -> ADD(cut_off, BIT(me)) } /* it is given up */
        :: d_step { HAS(away, me) -> come_back(me) }
        :: d_step {
            !ON_TREES(me) && !((away | in_doubt) & (~cut_off | BIT(me))) -> REMOVE(cut_off, BIT(me))
        }
        fi;
        skip;
        d_step { check_loops() }
    }
    od
}

/* Daemons that are away keep no time, and nothing is demanded meanwhile. */
inline tick()
{
    busy = returning;
    for (i : 0 .. ROUTERS * ROUTERS - 1) {
        busy = busy || len(wire[i]) || i < ROUTERS && !HAS(away, i) && !due[i]
    }
    if
    :: !busy ->
        for (i : 0 .. ROUTERS - 1) {
            due[i] = due[i] - (due[i] > 0)
        }
        excuse = excuse - (excuse > 0 && !away);
        calm = calm + (calm < CALM && !away);
        check_loops();
        check_election()
    :: else
    fi
}

/* All ports start together. The last two have the same priority. */
init
{
    byte n;

    atomic {
        priority_of[0] = ROUTERS > 2;
        for (n : 0 .. ROUTERS - 1) {
            run port(n)
        }
    }
end:
    do
    :: d_step { tick() }
#ifdef JOINS
    :: d_step {
        faults < FAULTS ->
        fault();
        parted = !parted;
        ever_joined = ever_joined || !parted;
        excuse = (parted -> 0 : HELLO + 1)
    }
#endif
    od
}
