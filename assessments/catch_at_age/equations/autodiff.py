"""JAX in double precision. Modules that need JAX take it from here."""

import os
from typing import Any

from mse_base.errors import InputError

try:
    import jax
    import jax.numpy as jnp
except ImportError:
    raise InputError(
        'The catch-at-age model needs JAX. In the fishery-mse clone, run pip install ".[assess]"'
    ) from None

jax.config.update("jax_enable_x64", True)
# Work is shared by processes, and a gradient is too short to gain from being handed to a thread.
jax.config.update("jax_cpu_enable_async_dispatch", False)
os.environ.setdefault("PJRT_NPROC", "1")
# Nor is it worth a search for accelerators, which JAX reports in the log.
jax.config.update("jax_platforms", jax.config.jax_platforms or "cpu")

Array = Any

__all__ = ["Array", "jax", "jnp"]
