"""The same agents on several machines, joined by NATS with JetStream."""

from dcop_async.cluster.api import Cluster
from dcop_async.cluster.parts import split

__all__ = ["Cluster", "split"]
