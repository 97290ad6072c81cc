"""The iteration behind `KSil`: seeding, the swap search, the temperature, streams and Dask."""
