# What `make demo` plays: cut the busiest link of the tree, under broadcast traffic.

topology: ../networks/backbone.edges
steps:
  - cut: {pick: tree-link}
