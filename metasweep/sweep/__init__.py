"""Batching, and running batches on joblib or Dask."""
