"""Tables, figures and the statistics behind them."""
