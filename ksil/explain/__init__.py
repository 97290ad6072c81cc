"""Says what clusters are like: their profiles and names, rows that fit nowhere, and drift."""
