"""Before the draw: what a design would be, how hard it targets need, and its power."""
