"""An experiment's folder: runs.csv and further tables, the answers, and the manifest."""
