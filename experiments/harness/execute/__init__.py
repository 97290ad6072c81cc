"""Has trials fitted and scored: scheduling, worker processes, and one batch of trials."""
