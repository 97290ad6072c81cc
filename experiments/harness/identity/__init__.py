"""What names a trial: the fingerprints of its code, and why a saved one is stale."""
