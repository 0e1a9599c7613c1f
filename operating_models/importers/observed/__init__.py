"""What an assessment says of its surveys and samples, whichever program made it."""
