# Faults of every kind, drawn at random. The seed says which; with --sim it replays the run exactly.

topology: random:12
seed: 1
steps:
  - random: 30
