"""A study: scenarios x procedures x replicates, checked and ready to run."""
