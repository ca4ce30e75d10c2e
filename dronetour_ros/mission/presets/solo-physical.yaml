# Hover power from Alyassi et al., with four 10-inch rotors; the rest is as `dronetour drone`
# assumes. The top airspeed is the most that their studies ask: 18 km/h into 21 km/h.
name: 3DR Solo
mass_kg: 2.0
max_payload_kg: 0.5
battery_wh: 76.96
charge_w: 51.3
max_speed_mps: 5.6
climb_mps: 2.5
descent_mps: 1.5
accel_mps2: 2.5
takeoff_s: 5
landing_s: 18
stop_s: 3.5
power_model: {kind: physical, hover_w: 433.9, efficiency: 0.399, drag_area_m2: 0.0317,
  max_airspeed_mps: 10.8}
