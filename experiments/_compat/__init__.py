"""Released names and paths that the product no longer uses. Only the alias hook imports this."""
