"""A user's code: the file that holds it, and the parameters of its functions."""
