"""Running `sabs` inside the test process."""

import io
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

import pandas as pd

from sabs_core.cli import main


@dataclass
class Outcome:
    exit_code: int
    stdout: str
    stderr: str

    def frame(self, **options):
        assert self.exit_code == 0, self.stderr
        return pd.read_csv(io.StringIO(self.stdout), **options)


def run_cli(*arguments):
    stdout, stderr = io.StringIO(), io.StringIO()
    exit_code = 0
    with redirect_stdout(stdout), redirect_stderr(stderr):
        try:
            main([str(argument) for argument in arguments])
        except SystemExit as stopped:
            exit_code = stopped.code or 0
    return Outcome(exit_code, stdout.getvalue(), stderr.getvalue())
