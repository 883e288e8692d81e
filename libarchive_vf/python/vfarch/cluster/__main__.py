"""python3 -m vfarch.cluster is vfarch-cluster."""

import sys

from ._command import main

sys.exit(main())
