"""Keeping a workspace whole: its pointer and files, repair, backup and restore."""
