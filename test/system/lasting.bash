# shellcheck shell=bash
# Faults that last until the test has seen the routers deal with them.

no_memory() {
    both afflict memory
    begin d drain eth1
    await both logged 'error: alarm memory'
    go_on_without 2
    expect_status 1 'closed the connection' on a spinney show status
    await logged a 'out of memory.* client'
    signal a HUP
    await logged a 'not reloaded.*out of memory'
    both relieve
    on d spinney undrain eth1
}

# cannot_close FAULT...: the last of them is what the daemon can see.
cannot_close() {
    both afflict "$@"
    begin a drain --all
    go_on_without 2
    both logged "cannot install the trees: .*${CAUSES[${*: -1}]}"
    both shows status 'any(.alarms[]; startswith("forwarder"))'
    both relieve
    await both logged 'alarm forwarder has cleared'
}

# cannot_open FAULT...
cannot_open() {
    on a spinney drain --all
    lab_do
    afflict a "$@"
    begin a undrain --all
    go_on_without 1
    logged a "cannot install the trees: .*${CAUSES[${*: -1}]}"
    shows a status 'any(.alarms[]; startswith("forwarder"))'
    relieve a
    await logged a 'alarm forwarder has cleared'
}

# cannot_mend FAULT...: someone removes the filters that bring a port's frames to the daemon.
cannot_mend() {
    afflict a "$@"
    on a tc qdisc del dev eth3 clsact
    await logged a "error: .*${CAUSES[${*: -1}]}"
    await shows e ports '.[0].neighbor == null'
    await reaches e d
    relieve a
}

# cannot_remove FAULT...: a reload gives up a-b at both ends, and neither end can be closed.
cannot_remove() {
    both afflict "$@"
    both edit '/eth1:/d'
    both signal HUP
    await both logged "error: .*${CAUSES[${*: -1}]}"
    await shows c ports '.[1].forwarding'
    await reaches c e
    both relieve
    await reaches b a
    both edit '/^ports:/a\  eth1: {cost: 2}'
    both signal HUP
}

cannot_send() {
    afflict a frame
    go_on_without 1
    logged a 'eth1: cannot send control frames'
    await shows a ports 'all(.[]; .forwarding | not)'
    relieve a
}

# sends_in_part N: one frame in N fails, and the trees move all the same.
sends_in_part() {
    afflict a frame --one-in "$1"
    on a spinney drain --all
    recovers
    on a spinney undrain --all
    recovers
    await logged a 'cannot send control frames'
    shows a counters 'any(.ports[]; .send_failures > 0)'
    relieve a
}
