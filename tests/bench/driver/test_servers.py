"""The servers that the tests of URLs start, for the groups that need them too."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "remote"))
import servers  # noqa: E402
from mock_bucket import MockBucket  # noqa: E402

__all__ = ["MockBucket", "servers"]
