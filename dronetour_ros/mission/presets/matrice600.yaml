# Mass, battery, speed, charge time and coefficients: Alyassi et al., with the wind term's sign
# turned so that a headwind costs more, and their 140.46 W per kg of total mass split into payload
# and airframe. Climb, descent, acceleration and the added times cover ArduCopter's defaults.
name: DJI Matrice 600
mass_kg: 9.1
max_payload_kg: 6.0
battery_wh: 599.4   # six of 4500 mAh at 22.2 V
charge_w: 390.9     # full in 92 min
max_speed_mps: 18.1
max_airspeed_mps: 18.1
climb_mps: 2.5
descent_mps: 1.5
accel_mps2: 2.5
takeoff_s: 5
landing_s: 18
stop_s: 3.5
power_model:
  kind: linear9
  coefficients: [-1.777, 4.408, -0.038, 93.94, 1.362, -0.111, 0.14046, -2.249, 1278.2]
