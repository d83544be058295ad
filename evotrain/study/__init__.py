"""The commands as calls: solve, compare, pareto, recover, stress, verify and save."""
