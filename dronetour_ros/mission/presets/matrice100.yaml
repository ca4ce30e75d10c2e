# Mass, battery, speed, charge time and coefficients: Alyassi et al., with the wind term's sign
# turned so that a headwind costs more. The payload is our assumption. Climb, descent, acceleration
# and the added times cover ArduCopter's default parameters.
name: DJI Matrice 100
mass_kg: 2.8
max_payload_kg: 0.8
battery_wh: 129.96  # 5700 mAh at 22.8 V
charge_w: 43.3      # full in 180 min
max_speed_mps: 16.7
max_airspeed_mps: 16.7
climb_mps: 2.5
descent_mps: 1.5
accel_mps2: 2.5
takeoff_s: 5
landing_s: 18
stop_s: 3.5
power_model:
  kind: linear9
  coefficients: [-2.595, 0.116, 0.824, 18.321, 31.745, 13.282, 0.197, -1.43, 251.7]
