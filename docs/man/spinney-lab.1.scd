spinney-lab(1)

# NAME

spinney-lab - try out networks of Spinney routers on one machine

# SYNOPSIS

*spinney-lab* _COMMAND_ [_ARGUMENT_]...

# DESCRIPTION

A _NETWORK_ is a file (an edge list, GML, GraphML, DOT or containerlab), or a
generator such as ring:16, grid:4x4 or random:64. Real daemons run in network
namespaces, as root or in a user namespace, and touch none of the machine's own
interfaces. Each command lists all its options with *--help*.

# COMMANDS

*plan* _NETWORK_ [*--tree* _TREE_] [*--svg* _FILE_] [*--configs* _DIR_]
	Work out the trees, the weak points and each router's configuration.

*sim* _NETWORK_ [*--tree* _TREE_] [*--algorithm* _NAME_] [*--compare*] [*--json*]
	Run the protocol on a virtual clock, and count its messages.

*drill* _FILE_ [*--sim*] [*--json*] [*--html* _FILE_]
	Play scripted failures, measure what each costs, and give a verdict.
	A file that gives its cables a *delay* needs *--sim*. Its *switches* and
	*hosts* are plugged into access ports, and measured too.

*up* _NETWORK_ [*--switches* _CABLES_] [*--hosts* _CABLES_]
	Start a lab of real daemons. _CABLES_ say what each switch or host is
	plugged into, as in 'floor: [r1, r2]' and 'alice: floor, bob: r3'.

*exec* _NAME_ [*--* _COMMAND_...]
	Run a command, or a shell, on one of its routers, switches or hosts.

*do* [_STEP_]...
	Cut a link, kill a daemon, or do another step of a drill to it.

*watch*
	Count the broadcasts that it loses meanwhile.

*down*
	Remove it.

# ENVIRONMENT

*SPINNEY_LAB*
	The name of the lab, where there is more than one.

# FILES

_share/spinney/drills_, _share/spinney/networks_
	Examples to copy.

# EXIT STATUS

0 for success, 1 for a failed drill or operation, and 2 for bad usage or input.

# SEE ALSO

*spinneyd*(8), *spinney*(1), and _networks.md_, _lab.md_ and _drills.md_ in
_share/doc/spinney/docs_.
