"""The selected episodes, row by row."""

from collections.abc import Iterator

import pandas as pd

from sabs_core.features.explore.query_episodes import episode_batches, episode_page
from sabs_core.registry.selection import ResolvedSelection

PAGE_ROWS = 100


def page_of_episodes(selection: ResolvedSelection, number: int) -> pd.DataFrame:
    """Page `number`, from 1, newest first."""
    selection.registry.require("episodes", purpose="A list of episodes")
    return episode_page(selection, (number - 1) * PAGE_ROWS, PAGE_ROWS)


def all_episodes(selection: ResolvedSelection) -> Iterator[pd.DataFrame]:
    """In batches, so that a whole registry never has to fit in memory."""
    selection.registry.require("episodes", purpose="A list of episodes")
    return episode_batches(selection)
