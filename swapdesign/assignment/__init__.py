"""Assigning: from a roster to a drawn design, alone or as a batch of a study."""
