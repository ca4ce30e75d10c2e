"""Fly a mission on nodes that are running, and cancel it if the charge falls below 15%.

ros2 launch dronetour_ros sim.launch.py mission:=farm.yaml
python commander.py farm.yaml [NAMESPACE]
"""

import sys

from dronetour_ros import Commander

with Commander(*sys.argv[2:]) as commander:
    plan = commander.send(sys.argv[1])
    print(f"Planned {plan.total_time_s / 60:.0f} min. Starting.")
    commander.start()
    for status in commander.follow():
        print(status.drone, status.message)
        if status.armed and status.soc is not None and status.soc < 0.15:
            commander.cancel()
    print(commander.result)
sys.exit(0 if commander.result.completed else 4)
