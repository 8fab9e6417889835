# A router that replaces STP on the bridge br0, with authentication and metrics.
router-id: 10.0.0.1
name: edge-1
tree: mst
interface: br0

key-file: keys              # beside this file: (umask 077; spinney keygen >keys)
socket-group: adm           # whose members may run spinney
metrics: 9464               # http://127.0.0.1:9464/metrics

hello-ms: 20                # a silent link is given up within dead-ms
dead-ms: 80

ports:
  eth1: {cost: 10}
  eth2: {cost: 10}
  backup: {cost: 1000}      # in the tree only if nothing else will do
