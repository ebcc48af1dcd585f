"""What waits for each person, across their reviews."""
