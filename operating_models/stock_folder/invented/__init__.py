"""A stock with no assessment, made from its life history."""
