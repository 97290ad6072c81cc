"""Config, trials, the runner and the result store. Nothing here knows a particular experiment."""
