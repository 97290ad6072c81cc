"""Arrays in, labels out: the preparation, the voters, the choice of k and stability."""
