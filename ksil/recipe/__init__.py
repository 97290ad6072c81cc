"""From a file or a DataFrame to one result: typed columns, features, candidate clusterings."""
