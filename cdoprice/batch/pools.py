"""The choice between this machine's processes and a cluster."""

from cdoprice.batch.stream import WorkerPool


def open_pool(jobs: int, scheduler: str | None) -> WorkerPool:
    if scheduler:
        from cdoprice.batch.cluster import ClusterPool

        return ClusterPool(scheduler)
    from cdoprice.batch.local import LocalPool

    return LocalPool(max(jobs, 1))
