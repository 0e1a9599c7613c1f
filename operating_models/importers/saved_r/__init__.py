"""What R's `save` and `saveRDS` write. It is read as data: nothing in it is run."""

from operating_models.importers.saved_r.objects import Saved, is_saved_r, read_saved

__all__ = ["Saved", "is_saved_r", "read_saved"]
