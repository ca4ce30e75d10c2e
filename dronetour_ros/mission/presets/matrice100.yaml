# Mass, battery, speed, charge time and coefficients: Alyassi et al., with the wind term's sign
# turned so that a headwind costs more. Payload, climb, descent and acceleration are our assumptions.
name: DJI Matrice 100
mass_kg: 2.8
max_payload_kg: 0.8
battery_wh: 129.96  # 5700 mAh at 22.8 V
charge_w: 43.3      # full in 180 min
max_speed_mps: 16.7
climb_mps: 2.5
descent_mps: 0.9    # the mean from 30 m, slow touchdown included
accel_mps2: 2.5
power_model:
  kind: linear9
  coefficients: [-2.595, 0.116, 0.824, 18.321, 31.745, 13.282, 0.197, -1.43, 251.7]
