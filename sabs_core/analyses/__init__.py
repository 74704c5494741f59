"""(registry, selection, options) to a result: the one path that pages, commands and the brief share."""
