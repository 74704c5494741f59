"""The page shell, the filter sidebar and caching."""
