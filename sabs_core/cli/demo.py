"""`sabs demo`."""

from typing import Annotated

import typer

from sabs_core.cli.common import WorkspaceOption, say, terminal_progress
from sabs_core.language import msg
from sabs_core.present.nouns import absences, workers
from sabs_core.present.text import for_terminal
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
    size = {"absences": absences(contents.episodes), "workers": workers(contents.people)}
    print(for_terminal(msg("Made a synthetic registry of {absences} and {workers}.", **size)))
    if home.versions():
        say(
            msg("Your own data are still shown. For the demo: sabs --workspace {path}", path=home.demo.folder)
        )
