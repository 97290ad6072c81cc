"""The one terminal, plot style and template engine of the command and the benchmark."""
