"""Work on Ray: joining or starting a cluster, sending users' code to it, and one solve on many nodes."""
