# Hover power from Alyassi et al., with six 21-inch rotors; the rest is as `dronetour drone` assumes.
name: DJI Matrice 600
mass_kg: 9.1
max_payload_kg: 6.0
battery_wh: 599.4
charge_w: 390.9
max_speed_mps: 18.1
climb_mps: 2.5
descent_mps: 1.5
accel_mps2: 2.5
takeoff_s: 5
landing_s: 18
stop_s: 3.5
power_model: {kind: physical, hover_w: 1278.2, efficiency: 0.511, drag_area_m2: 0.0872}
