import json
import subprocess
from pathlib import Path

import pytest

COMMAND = Path(__file__).parents[2] / "dist/cli/main.js"


@pytest.fixture
def tenon():
    """Runs `tenon model <file> <action>` from the built checkout."""

    def run(file, action, rows=None):
        done = subprocess.run(
            ["node", COMMAND, "model", file, action],
            input=json.dumps({"input": rows}),
            capture_output=True,
            text=True,
        )
        return json.loads(done.stdout) if done.returncode == 0 else done.stderr

    return run
