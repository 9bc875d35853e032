import sys

from tdcr_kinetostatics.cli.main import main

sys.exit(main())
