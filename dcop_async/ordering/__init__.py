"""Chains and pseudo-trees, computed before a run from the constraint graph alone."""
