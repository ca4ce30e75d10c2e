# The nodes' parameters, at their defaults. Copy this file, and pass the copy to
# `ros2 launch ... params:=FILE` or `dronetour fly --params FILE`.
/**/planner:
  ros__parameters:
    solver: search
    time_limit_s: 0.0           # 0 leaves it to the solver
    seed: 0

/**/power_estimator:
  ros__parameters:
    drone: ""                   # a preset or a file; empty takes the plan's
    # payload_kg: 0.5           # unset takes the plan's
    plan: ""                    # a plan file, for when no planner runs
    stale_s: 2.0

/**/mavlink_bridge:
  ros__parameters:
    system_id: 0                # 0 takes the first multirotor heard
    charge_margin: 0.02         # taken on above the plan's charge
    pad_radius_m: 10.0
    smart_battery: false        # true if the autopilot's percentage is measured by the battery
    # automatic_swap: true      # only if no person ever stands at a pad
    # Resting pack voltage at evenly spaced charges, from empty to full. Measure your own pack.
    # rest_volts: [13.2, 14.9, 15.3, 15.9, 16.8]
    chemistry: auto             # lipo, lihv, li-ion, or other to leave voltage out
    cells: 0                    # in series; 0 tells them from the voltage
    # battery_ids: [0, 1]       # the monitors whose currents add up to the motors'
    onboard: false              # true if the bridge flies on the vehicle
    charge_stall_s: 900.0
    link_timeout_s: 120.0
    operator_timeout_s: 3600.0
    planner_timeout_s: 1800.0
    guard: true                 # shorten or divert a sortie that would land below min_soc
    replan: true                # take new plans in mid-mission
    setup_warnings: true        # repeat what `check` finds among a flight's warnings
    dated: true                 # tell the mission's time from the date and its start_time
    publish_tf: true            # map, odom and base_link on /tf
    fence: true                 # store no-fly zones as a fence
    rally_points: true          # store pads as rally points
    # precision_landing: true
    # signing_key_file: /etc/dronetour/key
