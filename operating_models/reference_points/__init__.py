"""Reference points, from per-recruit and equilibrium quantities."""
