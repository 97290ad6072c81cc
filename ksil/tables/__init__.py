"""Reads a user's file as people really save it, picks its features, and writes it back."""
