"""Run one function over many items, on local processes or a Dask cluster, in input order."""
