"""What a command asks for: the config's schema, the catalogue, and the plan of trials."""
