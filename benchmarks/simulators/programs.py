"""Running other programs."""

import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class ProgramError(RuntimeError):
    """A command failed. The message holds the command and the end of what it said."""


def shell(command: str, folder: Path | None = None) -> str:
    """Run a command line in a folder, and return what it prints."""
    done = subprocess.run(["bash", "-e", "-o", "pipefail", "-c", command], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise ProgramError(f"failed: {command}\n{done.stderr[-2000:]}")
    return done.stdout


def quoted(path: Path) -> str:
    """A path as one word of a command line that may run in any folder."""
    return shlex.quote(str(path.absolute()))


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        yield Path(folder)
