"""Compare designs by simulation: on the paper's scenarios, or on a table of units."""
