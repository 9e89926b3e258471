"""A Ray cluster of three one-core nodes on loopback, which adds and removes nodes as standard input says."""

import json
import os
import sys

from raystab.runtime._cluster.loopback import NODE_OPTIONS, loopback_only

if __name__ == "__main__":
    with loopback_only():
        from ray.cluster_utils import Cluster

        cluster = Cluster()
        nodes = [cluster.add_node(num_cpus=1, **NODE_OPTIONS) for _ in range(3)]
        settings = {name: value for name, value in os.environ.items() if name.startswith("RAY_")}
        print(json.dumps([cluster.address, settings]), flush=True)
        try:
            for line in sys.stdin:
                if line.strip() == "add":
                    nodes.append(cluster.add_node(num_cpus=1, **NODE_OPTIONS))
                else:
                    cluster.remove_node(nodes.pop(), allow_graceful=False)
                print("done", flush=True)
        finally:
            cluster.shutdown()
