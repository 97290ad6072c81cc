"""Sources, encoders, preprocessing and their cache."""
