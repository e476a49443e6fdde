"""Time AFB on a problem file beside the token ring: python benchmarks/speed.py FILE"""

import resource
import sys

import ring
import uvloop

from dcop_async import load, solve

if __name__ == "__main__":
    yardstick = uvloop.run(ring.messages_per_second())
    metrics = uvloop.run(solve(load(sys.argv[1]), "afb")).metrics
    rate = metrics.messages / metrics.wall_time
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"ring {yardstick:,.0f} messages/s")
    print(f"afb  {rate:,.0f} messages/s, {rate / yardstick:.2f} of the ring, {megabytes:.0f} MB")
