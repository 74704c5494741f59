"""A user's file to typed rows and a quality report."""
