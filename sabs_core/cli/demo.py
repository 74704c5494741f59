"""`sabs demo`."""

from typing import Annotated

import typer

from sabs_core.cli.common import WorkspaceOption, say, terminal_progress
from sabs_core.present.text import counted
from sabs_core.registry.workspace import Workspace
from sabs_core.simulate.demo import DEFAULT_EPISODES, DEFAULT_SEED, build_demo


def demo(
    workspace: WorkspaceOption = None,
    episodes: Annotated[int, typer.Option(help="About how many episodes to make.")] = DEFAULT_EPISODES,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same registry.")] = DEFAULT_SEED,
) -> None:
    """Make the synthetic registry that is shown until you import data of your own."""
    home = Workspace(workspace)
    home.prepare()
    with terminal_progress() as progress:
        build_demo(home.demo, episodes=episodes, seed=seed, progress=progress)
    contents = home.demo.open().contents
    size = f"{counted(contents.episodes, 'episode')} and {counted(contents.people, 'worker')}"
    print(f"Made a synthetic registry of {size}.")
    if home.versions():
        say(f"Your own data are still the ones shown. For the demo: sabs --workspace {home.demo.folder}")
