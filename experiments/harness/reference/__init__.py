"""The rivals' scores that ship in the package, so that only a newcomer has to run."""
