"""The data files of other programs, as the series of a production assessment."""
