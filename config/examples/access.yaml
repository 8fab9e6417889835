# A router with hosts. Of all the access ports on one segment, on any routers, one forwards.
router-id: 10.0.0.1
ports:
  eth1:
  eth2:
access-ports:
  eth3:                     # to a host
  eth4: {priority: 10}      # to a switch that another router reaches too, with a lower priority
  "tap*":                   # VMs, as they come and go
