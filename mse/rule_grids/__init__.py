"""Many values of a rule's parameters, scored from one stored run."""
