"""The speed benchmark behind scripts/benchmark."""
