"""Hybrid: bounded inference for lower bounds, then branch and bound on a pseudo-tree.

The symmetric descendant of PT-ISABB (Deng, Chen, Chen, Jiang and Li, 2019), with mini-buckets for
its tables and a search like that of Marinescu and Dechter, "AND/OR Branch-and-Bound Search for
Combinatorial Optimization in Graphical Models", 2009. It follows no one paper's text. The tree
comes from a min-fill order, so a parent need not be a neighbour. Any message order will do.

It works in rounds, so that a small problem never waits for large tables:

1. UTIL messages go up, each a set of tables. If no agent had to split its tables, this is DPOP, and
   VALUE messages end the run.
2. SEARCH goes down with a budget, best bound first, to sibling subtrees at the same time.
3. Once an agent has been asked as often as the round allows, the search unwinds with the best that
   it has. The root starts the next round, with larger tables and a larger allowance.
"""

from dcop_async.algorithms.hybrid.search import Hybrid

__all__ = ["Hybrid"]
