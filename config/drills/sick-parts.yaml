# Faults that go on while other links are cut. The outage is that of the healthy routers, and must
# stay near what the cut costs alone. Cables with a delay need --sim.

topology: ../networks/backbone.edges
delay: 5ms
routers:
  madrid: {dead-ms: 40000}
steps:
  - cut: {pick: tree-link}          # with nothing sick, for comparison
  - mend: {pick: last}

  - cut: [dublin, paris]            # Dublin now hangs by one link, and that keeps flapping
  - flap: [dublin, london]
    every: 2s
    ongoing: true
  - wait: 10s
  - cut: {pick: tree-link}
    expect: {outage-ms: 400}
  - mend: {pick: last}
  - mend: dublin                    # waits until the routers trust the link again

  - lose: [berlin, warsaw]
    percent: 30
    ongoing: true
  - stall: milan                    # frozen for half of each period
    every: 2s
    ongoing: true
  - wait: 10s
  - cut: {pick: tree-link}
    expect: {outage-ms: 400}
  - together: [mend: {pick: last}, mend: [berlin, warsaw], thaw: milan]

  - together:                       # nobody waits for Madrid's 40 s
      - freeze: madrid
      - cut: {pick: tree-link}
    expect: {outage-ms: 500}
