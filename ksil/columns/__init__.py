"""The kinds of column, and the choice of which columns are clustered."""
