/*
 * Epochs, the safe switch and the repair of a shared tree, for the spin model checker.
 *
 * The model allows more than the protocol does, so that what holds here holds there. A message,
 * once sent, is a fact that its receiver may act on at any later time and in any order. A repair
 * notice may reach any router. Either end of a link may give it up at any moment, and the other
 * notices whenever it likes. The tree algorithm is an oracle that answers once the epoch has
 * spread as far as it will, and each epoch may see other costs.
 *
 * An arc is one end of a link: 2 * link + end. Sets of arcs, links and routers are bit masks.
 */

#if defined(PARALLEL) /* two routers and three links */
#define ROUTERS 2
#define LINKS 3
hidden byte owner[6] = {0, 1, 0, 1, 0, 1};
#elif defined(TRIANGLE)
#define ROUTERS 3
#define LINKS 3
hidden byte owner[6] = {0, 1, 1, 2, 2, 0};
#elif defined(RING)
#define ROUTERS 4
#define LINKS 4
hidden byte owner[8] = {0, 1, 1, 2, 2, 3, 3, 0};
#endif

#define ARCS (2 * LINKS)
#define SLOTS (EPOCHS + 2) /* 0 is no epoch, and 1 the one that the network starts in */
#define NO_ARC ARCS

#define BIT(n) (1 << (n))
#define HAS(set, n) (((set) >> (n)) & 1)
#define BOTH_ENDS(arcs, link) ((((arcs) >> (2 * (link))) & 3) == 3)
#define HIGHER(e, f) (number[e] > number[f] || (number[e] == number[f] && rank[e] > rank[f]))

mtype = {RUNNING, PRUNED, REPORTED, GRAFTED, SPOILT};

/* By epoch: its identity, its costs, and all that has been said in it */
byte number[SLOTS], rank[SLOTS];
byte lightest[SLOTS];                   /* links weigh more in rotation from this one */
short members[SLOTS], branches[SLOTS];  /* arcs, set by the oracle */
bool decided[SLOTS];
short greeted[SLOTS], to_parent[SLOTS]; /* arcs on which EPOCH was sent */
short reported[SLOTS], grafted[SLOTS];  /* arcs on which READY and GRAFT were sent */
byte notices[SLOTS];                    /* links */
byte epochs_used = 2;

/* By router */
byte epoch[ROUTERS], installed[ROUTERS], parent[ROUTERS];
mtype phase[ROUTERS];
hidden short arcs_of[ROUTERS];

/* Arcs */
short up;
short intact; /* not lost since the last graft */
short open;   /* in the forwarder */
short stale;  /* lost, and not yet confirmed closed */

byte faults;

hidden short arcs, tree;
hidden byte visited, pass, i, j, candidate, chosen;

/* Sets `visited` to the routers that `from` can reach over `over`. */
inline flood(from, over)
{
    visited = BIT(from);
    for (pass : 1 .. ROUTERS - 1) {
        for (i : 0 .. ARCS - 1) {
            if
            :: HAS(over, i) && HAS(visited, owner[i]) -> visited = visited | BIT(owner[i ^ 1])
            :: else
            fi
        }
    }
}

/* Sets `tree` to the minimum spanning forest of the links that have both ends in `over`. */
inline kruskal(over, first)
{
    tree = 0;
    for (j : 0 .. LINKS - 1) {
        candidate = (first + j) % LINKS;
        flood(owner[2 * candidate], tree);
        if
        :: BOTH_ENDS(over, candidate) && !HAS(visited, owner[2 * candidate + 1]) ->
            tree = tree | (3 << (2 * candidate))
        :: else
        fi
    }
}

/* The open links have no loop if their spanning forest holds them all. */
inline assert_no_loop()
{
    kruskal(open, 0);
    for (j : 0 .. LINKS - 1) {
        assert(!BOTH_ENDS(open, j) || BOTH_ENDS(tree, j))
    }
}

inline join(r, e, by)
{
    epoch[r] = e;
    parent[r] = by;
    phase[r] = RUNNING;
    greeted[e] = greeted[e] | (up & arcs_of[r])
}

inline start(r, tie_break)
{
    number[epochs_used] = number[epoch[r]] + 1;
    rank[epochs_used] = tie_break;
    join(r, epochs_used, NO_ARC);
    epochs_used++
}

inline lose(ends, r)
{
    up = up & ~(ends);
    intact = intact & ~(ends);
    stale = stale | (open & (ends));
    parent[r] = NO_ARC;
    phase[r] = SPOILT
}

/*
 * The oracle. It waits for each neighbour that was greeted to join or to decline, which a router
 * does if its own epoch is no lower.
 */
inline decide(e, first)
{
    chosen = true;
    for (i : 0 .. ARCS - 1) {
        if
        :: HAS(greeted[e], i) && HAS(up, i ^ 1) && HIGHER(e, epoch[owner[i ^ 1]]) -> chosen = false
        :: else
        fi
    }
    if
    :: chosen ->
        kruskal(greeted[e], first);
        decided[e] = true;
        lightest[e] = first;
        members[e] = greeted[e];
        branches[e] = tree
    :: else
    fi
}

inline prune(r)
{
    open = open & ~(arcs_of[r] & (stale | ~branches[epoch[r]]));
    stale = stale & ~arcs_of[r];
#ifndef REPAIR_AFTER_PRUNE
    installed[r] = 0;
#endif
    phase[r] = PRUNED
}

inline graft(r)
{
    open = (open & ~arcs_of[r]) | (branches[epoch[r]] & arcs_of[r]);
    intact = (intact & ~arcs_of[r]) | (members[epoch[r]] & arcs_of[r]);
    installed[r] = epoch[r];
    grafted[epoch[r]] = grafted[epoch[r]] | (members[epoch[r]] & arcs_of[r]);
    parent[r] = NO_ARC;
    phase[r] = GRAFTED;
    assert_no_loop()
}

/* Sets `chosen` if every child of the router has reported. */
inline check_children(r)
{
    chosen = true;
    for (i : 0 .. ARCS - 1) {
        if
        :: HAS(to_parent[epoch[r]], i) && owner[i ^ 1] == r && !HAS(reported[epoch[r]], i) ->
            chosen = false
        :: else
        fi
    }
}

/* Opens the arc if its link is the replacement, in epoch e, for the link `lost`. */
inline repair(arc, e, lost)
{
    arcs = branches[e] & ~(3 << (2 * lost));
    flood(owner[2 * lost], arcs);
    chosen = LINKS;
    for (j : 0 .. LINKS - 1) {
        candidate = (lightest[e] + j) % LINKS;
        if
#ifdef ANY_CROSSING_LINK
        :: candidate == arc / 2 &&
#else
        :: chosen == LINKS &&
#endif
           BOTH_ENDS(members[e], candidate) && !BOTH_ENDS(branches[e], candidate) &&
           HAS(visited, owner[2 * candidate]) != HAS(visited, owner[2 * candidate + 1]) ->
            chosen = candidate
        :: else
        fi
    }
    if
    :: chosen == arc / 2 && BOTH_ENDS(branches[e], lost) ->
        open = open | BIT(arc);
        assert_no_loop()
    :: else
    fi
}

proctype router(byte r)
{
    byte first;

end:
    do
    /* Any change starts an epoch. It may lose or win a tie with every other. */
    :: d_step { epochs_used < SLOTS -> start(r, SLOTS + epochs_used) }
    :: d_step { epochs_used < SLOTS && epochs_used > 2 -> start(r, SLOTS - epochs_used) }
    :: atomic {
        phase[r] == RUNNING && !decided[epoch[r]] ->
        select(first : 0 .. LINKS - 1);
        d_step { decide(epoch[r], first); first = 0 }
    }
    :: d_step { phase[r] == RUNNING && decided[epoch[r]] -> prune(r) }
#ifdef NO_BARRIER
    :: d_step { phase[r] == PRUNED -> graft(r); skip }
#else
    :: d_step {
        phase[r] == PRUNED ->
        check_children(r);
        if
        :: chosen -> reported[epoch[r]] = reported[epoch[r]] | BIT(parent[r]); phase[r] = REPORTED
        :: else
        fi;
        skip
    }
    :: d_step {
        phase[r] == REPORTED &&
        (parent[r] == NO_ARC || HAS(grafted[epoch[r]], parent[r] ^ 1)) ->
        graft(r);
        skip
    }
#endif
    /* A reboot forgets everything. The old forwarding state lasts until it is closed. */
    :: d_step {
        faults < FAULTS ->
        faults++;
        lose(arcs_of[r], r);
        epoch[r] = 0;
        installed[r] = 0
    }
    od
}

proctype port(byte arc; byte r)
{
    byte n;

end:
    do
    :: d_step { HAS(up, arc) && HAS(up, arc ^ 1) && faults < FAULTS -> faults++; lose(BIT(arc), r) }
    :: d_step { HAS(up, arc) && !HAS(up, arc ^ 1) -> lose(BIT(arc), r) }
    :: d_step {
        HAS(stale, arc) ->
        stale = stale & ~BIT(arc);
        open = open & ~BIT(arc);
        if
        :: installed[r] -> notices[installed[r]] = notices[installed[r]] | BIT(arc / 2)
        :: else
        fi;
        skip
    }
    /* A new adjacency carries nothing that was said on the old one. */
    :: d_step {
        arc % 2 == 0 && !HAS(up, arc) && !HAS(up, arc ^ 1) ->
        up = up | (3 << arc);
        for (i : 1 .. SLOTS - 1) {
            greeted[i] = greeted[i] & ~(3 << arc)
        }
        skip
    }
    :: atomic {
        HAS(up, arc) && epochs_used > 2 ->
        select(n : 2 .. epochs_used - 1);
        d_step {
            if
            :: HAS(greeted[n], arc ^ 1) && HIGHER(n, epoch[r]) ->
                join(r, n, arc);
                to_parent[n] = to_parent[n] | BIT(arc)
            :: else
            fi;
            n = 0
        }
    }
    :: atomic {
        HAS(intact, arc) && !HAS(open, arc) && installed[r] && notices[installed[r]] ->
        select(n : 0 .. LINKS - 1);
        d_step {
            if
            :: HAS(notices[installed[r]], n) -> repair(arc, installed[r], n)
            :: else
            fi;
            n = 0
        }
    }
    od
}

init
{
    byte n;

    atomic {
        d_step {
            up = BIT(ARCS) - 1;
            intact = up;
            number[1] = 1;
            members[1] = up;
            kruskal(up, 0);
            branches[1] = tree;
            decided[1] = true;
            open = tree;
            for (i : 0 .. ARCS - 1) {
                arcs_of[owner[i]] = arcs_of[owner[i]] | BIT(i)
            }
            for (i : 0 .. ROUTERS - 1) {
                epoch[i] = 1;
                installed[i] = 1;
                parent[i] = NO_ARC;
                phase[i] = GRAFTED
            }
            skip
        }
        for (n : 0 .. ROUTERS - 1) {
            run router(n)
        }
        for (n : 0 .. ARCS - 1) {
            run port(n, owner[n])
        }
    }
}
