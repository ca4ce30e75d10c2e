# Mass, battery, speed, charge time and coefficients: Alyassi et al., with the wind term's sign
# turned so that a headwind costs more. Climb, descent, acceleration and the added times cover
# ArduCopter's default parameters.
name: 3DR Solo
mass_kg: 2.0
max_payload_kg: 0.5
battery_wh: 76.96   # 5200 mAh at 14.8 V
charge_w: 51.3      # full in 90 min
max_speed_mps: 5.6
max_airspeed_mps: 10.84  # the most that their studies ask: 18 km/h into 21 km/h
climb_mps: 2.5
descent_mps: 1.5
accel_mps2: 2.5
takeoff_s: 5
landing_s: 18
stop_s: 3.5
power_model:
  kind: linear9
  coefficients: [-1.526, 3.934, 0.968, 18.125, 96.613, -1.085, 0.22, -1.332, 433.9]
