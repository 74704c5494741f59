"""Weeks, the endemic-epidemic index, Farrington and signal ranking. Arrays in, results out."""
