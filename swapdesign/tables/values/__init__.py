"""From cells to their meaning: ids, numbers, dates and labels."""
