import tempfile
from pathlib import Path

import pytest

from tests.support.process import daemon
from tests.view.viewer import BOARD, viewer


@pytest.fixture(scope="module")
def board():
    with tempfile.TemporaryDirectory(prefix="ledd-") as path, daemon(Path(path), BOARD, "--simulate") as process:
        yield process


@pytest.fixture(scope="module")
def view(board):
    with viewer(board.socket) as process:
        yield process
