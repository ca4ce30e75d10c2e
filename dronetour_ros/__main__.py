import sys

from dronetour_ros.cli.main import main

sys.exit(main())
