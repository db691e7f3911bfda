"""Choose between worker processes on this machine and a Dask cluster."""

from cdoprice.batch.stream import WorkerPool


def open_pool(jobs: int, scheduler: str | None) -> WorkerPool:
    """Return the cluster at the address ``scheduler``, or else ``jobs`` local processes."""
    if scheduler:
        from cdoprice.batch.cluster import ClusterPool

        return ClusterPool(scheduler)
    from cdoprice.batch.local import LocalPool

    return LocalPool(max(jobs, 1))
