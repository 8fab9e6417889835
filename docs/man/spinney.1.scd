spinney(1)

# NAME

spinney - look at and operate a running spinneyd

# SYNOPSIS

*spinney* [*--socket* _PATH_] _COMMAND_ [_ARGUMENT_]...

# COMMANDS

A _ROUTER_ is given by its id or its name.

*health* [*--json*] [*--timeout* _SECONDS_]
	Check the whole network. Prints a line for each fault and exits 1, or exits
	0 if all is well. Faults are alarms, faulty ports and hops where frames stop
	on any router, and routers and links that are lost or held out. Remarks, such
	as a link with no spare, do not change the exit status. It waits for a change
	to pass, for up to 3 seconds unless told.

*trace* _ROUTER_ [*--json*]
	Show the hops that this router's frames take to that one, and whether they
	really arrive at each. Exits 1 if they do not reach it.

*status* [*--json*]
	The same as *show status*.

*show* *status*|*ports*|*access*|*trees*|*topology*|*counters* [*--json*] [*--dot*]
	Print the daemon's state. *--dot* prints the topology for Graphviz.
	*status* names the running step and the neighbours that it awaits. *ports*
	notes each link that is held out (as damped, lossy or stalled) with the time
	left, the share of frames that it loses, and the capabilities that its
	neighbour lacks. *access* says which access ports forward, why the others do
	not, and who forwards in their stead.

*show trees* *--source* _ROUTER_ [*--json*]
	Draw the whole tree that the frames of any router follow.

*events*
	Print a JSON object on a line for each event, until the daemon stops.

*wait* [*--timeout* _SECONDS_] [*--routers* _N_]
	Wait for the daemon to start and the router to converge, with at least _N_
	routers in the network, and for its listed access ports to settle. The timeout
	is 30 seconds unless given. A link that is held out gets a warning, and does
	not keep it waiting.

*check* [_FILE_] [*--print* | *--json*]
	Check a configuration and its key file, and warn of this machine's settings
	that would lose frames. Warnings do not change the exit status. Only root
	can check the firewall. *--print* shows the file as it was understood.

*reload*
	Make the daemon read its configuration and keys again. Either all of it
	applies, or nothing changes.

*drain* _PORT_|*--all* [*--force*] [*--timeout* _SECONDS_]
	Move the trees off a port or the whole router. Succeeds once it is safe to
	pull the cable, and fails if there is no other path. A link that is held out
	does not count as one. Without *--force* it is refused if it would put traffic
	back on a drained link, or through a drained router. An access port hands over
	to one that stands by. If there is none it goes on forwarding, which fails the
	drain of that port, and is a warning in the drain of the router.

*undrain* _PORT_|*--all* [*--timeout* _SECONDS_]
	Let the trees use it again. If only the port's other end holds a drain, it
	fails and names that end.

*drill* _PORT_ *--for* _SECONDS_ [*--force*] [*--json*]
	Fail the port, and report the times of the repair and of the final tree.
	The daemon restores the port, even if this command is killed. A link whose
	loss would split the network or undo a drain is refused without *--force*.

*forget* _ROUTER_ [_ROUTER_]|*--all* [*--json*]
	Tell every router that a lost router, the lost links between two, or all that
	is missing went on purpose. *health* then stops reporting it.

*keygen*
	Print a new key for the key file.

*stop*
	Stop the daemon for good. It takes the ports out of the bridge, and removes
	all that it installed, including an *interface* that it made.

*help* [_COMMAND_]
	The same as *--help*.

# OPTIONS

*-s*, *--socket* _PATH_
	The daemon's control socket. The default is $SPINNEY_SOCKET, or else
	_/run/spinney/spinney.sock_.

*-h*, *--help*, *--version*
	Show the help or the version. Each command has its own help.

# EXIT STATUS

0 for success, 1 for a failed check or operation, and 2 for bad usage or input.

# SEE ALSO

*spinneyd*(8), *spinney.yaml*(5), and _share/doc/spinney/docs/commands.md_,
which has every JSON field.
