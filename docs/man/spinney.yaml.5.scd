spinney.yaml(5)

# NAME

spinney.yaml - the configuration of spinneyd

# DESCRIPTION

A YAML file, by default _/etc/spinney/spinney.yaml_. It needs *ports* or
*access-ports*, and *router-id* where lo offers none.

```
router-id: 10.0.0.1
ports:
  eth1: {cost: 10}
  eth2:
```

# KEYS THAT A RELOAD CAN CHANGE

*ports*
	The links to other routers, by interface name. Each may have a *cost* of
	sending on it, from 1 to 200000000 (default: by link speed), and a DPDK
	*device*. Changing a port's device needs a restart.

*access-ports*
	The ports towards hosts and switches, by interface name or by a pattern such
	as "tap\*". Of those on one segment one forwards: that with the highest
	*priority*, from 0 (the default) to 65535. One that is given by name may have
	a DPDK *device*. Under the tc and dpdk forwarders, adding or removing the key
	itself needs a restart.

*loop-guard*
	For a port that somebody else has put in the bridge, if it makes a loop:
	close (the default), alarm or off.

*name*
	What other routers call this one (default: the host name).

*hello-ms*, *dead-ms*
	The time between hellos (default 100), and the silence after which
	neighbours give this router up (default 350, or 3.5 hellos if that is more).

*grace-ms*
	How long neighbours wait for this router to restart (default 10000).

*key-file*
	Up to eight keys of 64 hex digits, one to a line. Frames are signed with
	the first and accepted with any.

*beacons*
	Whether to check the path of data with beacons (default true).

*log-level*
	error, warning, notice, info (the default) or debug.

# KEYS THAT NEED A RESTART

*router-id*
	An IPv4 address (default: the highest on lo outside 127/8). If there is
	none yet, the daemon waits for one.

*tree*, *algorithm*
	mst (the default) by ghs, ghs-ties or dalal; min-hop by hs1 or hs2; or
	arborescence by humblet.

*forwarder*
	bridge (the default for mst), tc (the default otherwise) or dpdk.

*interface*
	Where local traffic enters and leaves (default spn0).

*mtu*
	What every port must carry (default 1500).

*vxlan-port*
	For the tc forwarder: the UDP port of its VXLAN device (default 4789), for
	when something else holds that one. The wire keeps 4789, so neighbours need
	not agree.

*ethertype*
	Of control frames (default 0x88b5).

*socket*, *socket-group*
	The control socket (default _/run/spinney/spinney.sock_), and a group that
	may use it.

*metrics*
	A TCP port, or _ADDRESS_:_PORT_, on which to serve Prometheus metrics. The
	address is 127.0.0.1 unless given.

*cores*, *queues*, *busy-poll*
	For the dpdk forwarder: a list of cores for its workers, the receive queues
	on each device, and whether idle workers keep polling.

# SEE ALSO

*spinneyd*(8), *spinney*(1), and _share/doc/spinney/docs/configuration.md_,
which has the limits.
