#!/bin/bash
# The tests of the protocol can fail. Each rule is broken in a copy of its source, and a test must
# then fail with the message for that fault. Most of the election's rules are left to the long run.
set -euo pipefail

BUILD=${BUILD:-build}
mkdir -p "$BUILD/mutants"

fail() {
    printf '%s\n' "$name: $1" "${@:2}"
    exit 1
}

# mutate NAME SOURCE SED-COMMAND...: each command must change the source.
mutate() {
    local source=$2 command before after
    name=$1
    after=$(<"$source")
    for command in "${@:3}"; do
        before=$after
        after=$(sed -e "$command" <<<"$before")
        [[ $after != "$before" ]] || fail "'$command' no longer applies to $source"
    done
    printf '%s\n' "$after" >"$BUILD/mutants/$name.c"
}

# expect_failure MESSAGE TEST [ARGUMENT...]: with the last mutation, exactly one case must fail,
# with that message.
expect_failure() {
    local message=$1 test=$2 program=$BUILD/mutants/$name output
    rm -f "$program"
    output=$(MAKEFLAGS='' make BUILD="$BUILD" MUTANT_TEST="$test" "$program" 2>&1) ||
        fail "the mutant does not build" "$output"
    output=$(timeout 120 "$program" "${@:3}" 2>&1) && fail "$test did not notice" "$output"
    grep -qx ' 1 FAILED TEST(S)' <<<"$output" || fail "$test did not fail in one case" "$output"
    grep -E --label="$name" -H "ERROR.*$message" <<<"$output" ||
        fail "$test failed, but not with '$message'" "$output"
}

# The rules that keep the network free of loops

readonly LOOP='closed a loop'

# Every router grafts as soon as it has pruned, and ignores what the others say of the barrier.
mutate no-barrier lib/router/switchover.c \
    's/portset_empty(&router->epoch.barrier.awaited)/true/' \
    's/if (epoch->parent == SPN_PORT_NONE)/if (true)/' \
    's/return -EBADMSG/return 0/'
expect_failure "$LOOP in the shared tree" test_schedules 2000 1 ghs
expect_failure "$LOOP in the tree of" test_schedules 2000 1 humblet

mutate report-before-the-prune-is-confirmed lib/router/switchover.c \
    's/return router->forwarding.confirmed && /return /'
expect_failure "$LOOP" test_schedules 2000 1 ghs

mutate notice-before-the-close-is-confirmed lib/router/repair.c \
    's/repair->own_count && router->forwarding.confirmed/repair->own_count/'
expect_failure "$LOOP" test_schedules 2000 1 ghs

mutate any-crossing-link-as-replacement lib/router/topology.c \
    's/if (a == b || edge->lost)/if (a == b || edge->lost || !(edge->in_tree || touches(edge, self)))/'
expect_failure "$LOOP" test_schedules 2000 1 ghs

mutate repair-asks-only-the-installed-basis lib/router/repair.c \
    's/allowed = portset_and(allowed, repair->bases\[i\].allowed)//'
expect_failure "$LOOP" test_recovery a_router_that_has_pruned_opens_no_old_replacement

mutate repair-after-a-prune-with-no-basis lib/router/repair.c 's/^        forget_past(router);/;/'
expect_failure "$LOOP" test_recovery a_router_that_has_pruned_opens_no_old_replacement

mutate repair-without-the-installed-basis lib/router/repair.c \
    's/epoch_id_compare(repair->bases\[0\].epoch, repair->installed) != 0/!repair->installed.number/'
expect_failure "$LOOP" test_schedules 2000 1 ghs

mutate old-news-counts-for-a-later-epoch lib/router/repair.c \
    's/if (epoch_id_compare(basis->epoch, loss->epoch) <= 0)//'
expect_failure "$LOOP" test_schedules 2000 1 ghs

mutate a-hold-does-not-make-the-epoch-stale lib/router/ports.c \
    's/epoch_mark_stale(router, STALE_NEIGHBOR_RESTARTING)//'
expect_failure "$LOOP" test_restart a_hold_in_mid_epoch_voids_a_late_graft
expect_failure 'the epoch waits for' test_restart a_hold_in_mid_epoch_does_not_stall_the_network

# The rules that keep frames arriving

readonly UNICAST_LOST='unicast from .* is lost'

mutate no-flush-after-a-switchover lib/router/switchover.c 's/if (changed || /if (/'
expect_failure "$UNICAST_LOST" test_flush unicast_follows_a_switchover

mutate no-flush-after-a-repair lib/router/repair.c 's/forwarding_flush(router)//'
expect_failure "$UNICAST_LOST" test_flush unicast_follows_a_repair_at_once

mutate no-flush-after-a-missed-graft lib/router/switchover.c 's/ || epoch->barrier.missed_graft//'
expect_failure "$UNICAST_LOST" test_flush unicast_follows_a_graft_that_a_router_missed

mutate gains-do-not-wait lib/router/epoch.c 's/ || router->epoch.step != SPN_STEP_SETTLED//'
expect_failure 'the cut cost' test_recovery \
    costs_that_keep_changing_do_not_delay_recovery_from_a_cut

mutate a-replay-is-a-sign-of-life lib/link/receive.c \
    's/if (frame->serial <= link->peer.serial)/if (frame->serial < link->peer.serial)/'
expect_failure 'kept a dead neighbour up' test_adjacency the_last_frame_replayed_is_no_sign_of_life

# The rules that keep alarms true

mutate congestion-is-no-excuse lib/router/data_path.c 's/!has_excuse(router, port)/true/'
expect_failure 'raised a false alarm' test_schedules 2000 1 ghs

mutate every-router-is-expected-to-send-beacons lib/router/data_path.c \
    's/record->record.beacons;/true;/'
expect_failure 'a false alarm' test_schedules 2000 1 ghs

# The election of a segment's forwarder

readonly SEGMENT_LOOP='closed a loop through'

mutate a-return-is-no-objection lib/router/election.c 's/^    object(router, port, sent_at);//'
expect_failure "$SEGMENT_LOOP" test_segment_schedules 2000

mutate an-open-port-stays-open lib/router/election.c \
    's/if (port->settings.guard != SPN_GUARD_ALARM)/if (false)/'
expect_failure 'did not end a loop' test_segment_schedules 2000

[[ -n ${LONG-} ]] || exit 0

mutate no-port-defers lib/router/election.c 's/if (rank_loses_to(router, port, claim))/if (false)/' \
    's/if (port->polls) {/if (false) {/'
expect_failure "$SEGMENT_LOOP" test_segment_schedules 2000

mutate no-port-yields lib/router/rank.c 's/return rank_knows_piece(router) && /return false \&\& /'
expect_failure 'outranks it' test_segment_schedules 2000

mutate polls-get-no-answer lib/router/election.c 's/port->reply = CLAIM_OPEN;//'
expect_failure 'opened beside' test_segments quicker_standby_is_in_another_piece

mutate doubt-holds-no-barrier lib/router/switchover.c 's/ && !router->access.doubts//'
expect_failure "$SEGMENT_LOOP" test_segments daemon_thaws_with_no_news

mutate a-failed-close-counts lib/router/election.c \
    's/if (access_set(router, port, false) != 0)/if (access_set(router, port, false) > 0)/'
expect_failure 'outranks it' test_segments drained_port_cannot_close

mutate any-silence-is-trusted lib/router/election.c 's/if (!trusts_silence(router, port))/if (false)/'
expect_failure 'the loop came back' test_segment_guard port_stays_closed_while_the_trees_change

mutate old-polls-count lib/router/election.c 's/^    election_void_old_polls(router, port);//'
expect_failure 'a loop through' test_segment_guard listed_port_polls_again_after_a_freeze

mutate an-adopter-yields lib/router/rank.c 's/router->lifecycle == LIFECYCLE_RUNNING && //'
expect_failure 'hosts lost each other' test_segments daemon_restarts_before_its_neighbor

readonly UNANNOUNCED='did not flush and announce'

mutate no-flush-after-a-takeover lib/router/takeover.c 's/forwarding_flush(router)//'
expect_failure "$UNANNOUNCED" test_segments uplink_is_pulled

mutate no-announcement-after-the-grafts lib/router/takeover.c \
    's/access->repeats = .*;/access->repeats = false;/'
expect_failure "$UNANNOUNCED" test_segments router_loses_power

mutate no-hosts-are-passed-on lib/router/election.c 's/hosts_pass_on(router, port)/(void)0/'
expect_failure '0 != 0x12c' test_segments port_that_resigns_passes_its_hosts_on

mutate lost-hosts-are-kept lib/router/takeover.c 's/port->superseded = true/(void)0/'
expect_failure '0x12c != 0' test_segments uplink_goes_silent

readonly MEDDLING='a port of another segment'

mutate any-cookie-is-taken lib/router/claims.c 's/return cookie.token == expected.token/return true/'
expect_failure "$MEDDLING" test_segment_hosts forged_returns_close_no_port

mutate a-quote-gives-the-cookie-away lib/router/claims.c \
    's/{cookie.stamp, read_u64(&token)}/{cookie.stamp, cookie.token}/'
expect_failure "$MEDDLING" test_segment_hosts forged_returns_close_no_port

mutate a-hindered-port-keeps-its-rank lib/router/rank.c 's/ && !hindered/ \&\& (true || hindered)/'
expect_failure 'lesser.open' test_election a_port_that_loses_claims_lets_another_open

mutate a-blocked-pass-opens lib/router/access.c 's/election_void_old_polls(router, port)/(void)0/'
expect_failure 'both_were_open' test_election 'a_port_polls_again_*'

mutate a-drain-settles-by-the-clock lib/router/access.c 's/ && !rank_knows_piece(router)/ \&\& false/'
expect_failure 'settling' test_election 'a_drain_settles_*'

mutate own-claims-need-no-signature lib/router/claims.c \
    's/if (!auth_accepts/if (claim->node != router->host.node \&\& !auth_accepts/'
expect_failure 'forwarding' test_election a_cookie_is_no_signature
