# One of each kind of trouble, on per-source trees. No step may loop or leave a black hole.

topology: ../networks/backbone.edges
config: {tree: min-hop}
steps:
  - mute-one-way: [london, paris]
  - mend: [london, paris]
  - lose: [berlin, warsaw]
    percent: 20
    for: 1s
  - flap: [zurich, milan]
    times: 2
    every: 200ms
  - cost: [amsterdam, frankfurt]
    to: 90
  - together:               # a trench with two fibres in it; Dublin is cut off
      - cut: [dublin, london]
      - cut: [dublin, paris]
    expect: {cut-off: 1}
  - mend: dublin
  - kill: frankfurt
  - freeze: madrid
  - wait: 500ms
  - together: [start: frankfurt, thaw: madrid]
  - replug: [[london, amsterdam], [vienna, warsaw]]
