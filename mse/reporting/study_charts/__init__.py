"""The charts of a study, one kind to a file. `on_offer` lists them."""
