# `dronetour fit` on 72 flights published by Rodrigues et al., Carnegie Mellon University
# (doi:10.1184/R1/12683453). That aircraft carried its own instruments, and the mass is the fit's
# estimate. Battery and charger are as in the matrice100 preset.
name: DJI Matrice 100
mass_kg: 3.776
max_payload_kg: 0.75
battery_wh: 129.96
charge_w: 43.3
max_speed_mps: 11.9
climb_mps: 3.06
descent_mps: 2.75
accel_mps2: 2.47
takeoff_s: 5.94
landing_s: 14.25
stop_s: 1.09
charge_efficiency: 1.0
discharge_factor: 1.0
power_model: {kind: physical, hover_w: 472.8, electronics_share: 0.01684, profile_share: 0.1312,
  efficiency: 0.7838, drag_area_m2: 0.05326, rotor_drag_hz: 0.1072, descent_recovery: 0.04857,
  gust_share: 0.001463, density_kgm3: 1.188, max_airspeed_mps: 14.4}
evidence:
  flights: 72
  speed_mps: [4.0, 11.9]
  payload_kg: [0.0, 0.75]
  wind_mps: [0.7, 5.9]
  as_flown: {flights: 72, bias: 0.0007, spread: 0.0291, mean_abs: 0.0244}
  as_planned: {flights: 66, bias: 0.0035, spread: 0.0325, mean_abs: 0.027}
