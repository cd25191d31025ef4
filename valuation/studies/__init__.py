"""Experience studies: the exits that happened, against those that a basis expects."""
