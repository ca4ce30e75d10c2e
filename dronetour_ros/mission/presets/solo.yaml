# Mass, battery, speed, charge time and coefficients: Alyassi et al., with the wind term's sign
# turned so that a headwind costs more. Climb, descent and acceleration are our assumptions.
name: 3DR Solo
mass_kg: 2.0
max_payload_kg: 0.5
battery_wh: 76.96   # 5200 mAh at 14.8 V
charge_w: 51.3      # full in 90 min
max_speed_mps: 5.6
climb_mps: 2.5
descent_mps: 0.9    # the mean from 30 m, slow touchdown included
accel_mps2: 2.5
power_model:
  kind: linear9
  coefficients: [-1.526, 3.934, 0.968, 18.125, 96.613, -1.085, 0.22, -1.332, 433.9]
