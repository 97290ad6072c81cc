"""Hydra config groups. A package, so that they ship in the wheel."""
