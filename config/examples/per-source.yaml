# A minimum-depth tree for each source, carried by the kernel's tc filters.
router-id: 10.0.0.1
tree: min-hop
forwarder: tc
mtu: 1550                   # on every port, so that spn0 carries 1500 inside VXLAN
ports:
  eth1:
  eth2:
  eth3:
