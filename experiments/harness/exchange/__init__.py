"""Results pass between people: out as one archive, and in by a merge."""
