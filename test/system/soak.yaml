# The drill of soak_lab.sh, which ends it by the clock. Half of the daemons are never ended, so
# that whatever they leak adds up.

topology: random:20
expect: {loops: 0} # not even when a cable is moved
steps:
  - random: 100000
    keep-running: [r1, r2, r3, r4, r5, r6, r7, r8, r9, r10]
    rest: 8s # in which a router that misses beacons would raise its alarm
