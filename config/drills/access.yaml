# Switches that are plugged into two routers each, and what their hosts see when things go wrong.
topology: ring:5
switches:
  floor1: [{to: r1, priority: 10}, r2]
  floor2: [r3, r4, {to: floor1, unplugged: true}]
  closet: [{to: r5, by-hand: true}, {to: r4, by-hand: true, unplugged: true}]
hosts:
  alice: floor1
  bob: floor2
  printer: closet
  server: r5
expect: {outage-ms: 1000}
steps:
  - cut: [floor1, r1]           # the uplink that forwards; r2 takes over
    expect: {duplicates: 0}
  - mend: [floor1, r1]          # r1 has the higher priority, and is handed the switch back
    expect: {duplicates: 0}
  - drain: [r1, floor1]
  - undrain: [r1, floor1]
  - together: [cut: [r1, r2], cut: [r1, r5]]    # floor1 follows the larger piece
  - mend: r1
  - kill: r1
  - start: r1
  - mend: [floor1, floor2]      # somebody joins two switches whose uplinks are open
    expect: {loop-ms: 200}
  - cut: [floor1, floor2]
  - mend: [closet, r4]          # a second port is added by hand, and the guard finds the loop
    expect: {loop-ms: 2000, outage-ms: 3000}
