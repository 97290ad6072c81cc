"""The page that `ksil cluster --report` writes."""
