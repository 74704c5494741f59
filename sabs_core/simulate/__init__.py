"""Seeded synthetic cohorts and the demo registry."""
