"""Pack and search on many machines, through Dask's distributed scheduler.

    client = distributed.Client("tcp://head:8786")
    vfarch.cluster.pack("/data/corpus", "s3://bucket/corpus.vfa", client=client)
    vfarch.cluster.grep(["-n", "pattern", "s3://bucket/corpus.vfa"], client=client)

Without a client, each function starts a cluster on this machine for the time of the call.
"""

from ._pack import ClusterPackSummary, pack
from ._search import count, grep

__all__ = ["ClusterPackSummary", "count", "grep", "pack"]
