# Five nodes and five links, since the link to the host does not count.
name: fabric
mgmt:
  network: fabric-mgmt
topology:
  defaults:
    kind: linux
  kinds:
    linux:
      image: debian:12
  nodes:
    spine:
      exec:
        - ip link set eth1 up
    leaf1:
    leaf2:
      binds: [leaf2.yaml:/etc/spinney/spinney.yaml]
    segment:
      kind: bridge
    alone:
  links:
    - endpoints: ["spine:eth1", "leaf1:eth1"]
    - endpoints: ["spine:eth2", "leaf2:eth1"]
    - endpoints: ["spine:eth3", "leaf2:eth2"]
      mtu: 9000
    - endpoints: ["leaf1:eth2", "segment:p1"]
    - endpoints: ["leaf2:eth3", "segment:p2"]
    - endpoints: ["spine:eth4", "host:uplink"]
