"""From raw numbers, texts and images to the vectors that are clustered."""
