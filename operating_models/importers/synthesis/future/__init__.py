"""What a model's forecast and benchmark say of the stock's future."""
