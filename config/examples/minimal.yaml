# The least that a router needs. It joins one shared tree, which a Linux bridge called spn0 carries.
# router-id may go too, if lo has an address outside 127/8.
router-id: 10.0.0.1
ports:
  eth1:
  eth2:
