spinneyd(8)

# NAME

spinneyd - keep loop-free broadcast trees on a mesh of routers

# SYNOPSIS

*spinneyd* [*-c* _FILE_]++
*spinneyd* *--close-ports* | *--withdraw*

# DESCRIPTION

*spinneyd* talks to the daemons at the far ends of its ports, agrees on
broadcast trees with them, and installs the trees on a Linux bridge, as tc
filters or on a DPDK fast path. It stays in the foreground and logs to standard
error. It needs CAP_NET_ADMIN, and drops the capabilities that it does not need.

# OPTIONS

*-c*, *--config* _FILE_
	Read _FILE_ instead of _/etc/spinney/spinney.yaml_.

*--close-ports*
	Close every port and listed access port that a dead daemon left open in this
	network namespace, and exit. The service does this after an unclean exit.

*--withdraw*
	Close them, remove all that the daemon installed, and exit.

*-h*, *--help*, *--version*
	Show the help or the version.

# SIGNALS

*SIGHUP*
	Read the configuration and the keys again. A bad file changes nothing.

*SIGTERM*
	Stop for a restart. The ports stay as they are, and the neighbours wait
	*grace-ms* for the next daemon to adopt them. With the dpdk forwarder or a
	*device*, or while the trees are changing, the ports are closed instead.

*SIGINT*
	Close the ports and stop.

# FILES

_/etc/spinney/spinney.yaml_
	The configuration.

_/run/spinney/spinney.sock_
	The control socket.

_/run/spinney/spinney.sock.handover_
	What a stopped daemon leaves to the next.

_/usr/share/spinney/spinney.service.d_
	The service's drop-in for PCI and AF\_XDP devices. *cp -rs* it into
	_/etc/systemd/system_.

# EXIT STATUS

0 after a clean stop, 1 if it could not start or stop, and 2 for bad usage or a
bad configuration.

# SEE ALSO

*spinney*(1), *spinney.yaml*(5), *spinney-lab*(1), and the operator's guide,
_share/doc/spinney/docs/operations.md_. Beside it, _troubleshooting.md_ starts
from symptoms.
