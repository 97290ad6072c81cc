"""The release's number, apart from the package so that any layer can import it."""

NUMBER = "0.1.0"
