"""The coefficients: public functions, their designs, and the statistics behind them."""
