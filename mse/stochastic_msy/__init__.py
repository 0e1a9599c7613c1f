"""Stochastic MSY: the long run of the loop at many target Fs, as in ICES's EqSim."""
