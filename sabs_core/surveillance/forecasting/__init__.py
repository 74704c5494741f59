"""What is not in the data yet: late reports, the weeks ahead, and the season under way."""
