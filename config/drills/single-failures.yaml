# What would each single failure cost? Copy this, and point `topology` at your own network.
# The closing table ranks the worst, and counts the routers that each failure cuts off.

topology: ../networks/backbone.edges
config: {tree: mst}
steps:
  - each-link: cut          # loses carrier
    expect: {outage-ms: 50}
  - each-router: cut        # loses power, and so all its links
    expect: {outage-ms: 50}
  - each-link: mute         # goes silent, which takes dead-ms to notice
    sample: 4
    expect: {outage-ms: 500}
