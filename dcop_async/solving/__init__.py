"""From a problem to a result: pick the algorithm, order the agents, run them, verify."""
