"""Records and studies on disk."""
