"""From the file that a user has to checked ratings, saying how it was read."""
