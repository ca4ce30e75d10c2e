# max_airspeed_mps is a guess: 5 m/s above the 14.7 m/s flown.
name: DJI Matrice 600
mass_kg: 9.1
max_payload_kg: 6.0
battery_wh: 599.4
charge_w: 390.9
max_speed_mps: 18.1
climb_mps: 2.5
descent_mps: 1.49
accel_mps2: 1.58
takeoff_s: 0.66
landing_s: 14.08
stop_s: 0.0
charge_efficiency: 1.0
discharge_factor: 1.0
power_model: {kind: physical, hover_w: 1125.0, electronics_share: 0.05007, profile_share: 0.2472,
  efficiency: 0.6395, drag_area_m2: 0.09016, rotor_drag_hz: 0.151, descent_recovery: 0.2832, gust_share: 0.004586,
  density_kgm3: 1.199, max_airspeed_mps: 19.7}
evidence:
  flights: 2
  speed_mps: [8.3, 8.3]
  payload_kg: [2.0, 2.0]
  wind_mps: [8.3, 8.3]
  as_flown: {flights: 2, bias: 0.0058, spread: 0.0157, mean_abs: 0.011}
  as_planned: {flights: 2, bias: -0.002, spread: 0.0262, mean_abs: 0.0185}
