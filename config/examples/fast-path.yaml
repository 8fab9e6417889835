# Least-cost directed trees on two NICs that belong to DPDK, with a worker on each of two cores.
router-id: 10.0.0.1
tree: arborescence
forwarder: dpdk
cores: [2, 3]
busy-poll: true
ports:
  east: {cost: 10, device: "0000:03:00.0"}
  west: {cost: 50, device: "0000:03:00.1"}
