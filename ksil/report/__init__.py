"""The page that describes a result."""
