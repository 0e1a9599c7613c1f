"""Future recruitment and biology, and how they change."""
