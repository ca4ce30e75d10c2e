name: every key
drone: drone.yaml
payload_kg: 2
speed_mps: 8
altitude_m: 40
ceiling_m: 120
separation_m: 10
min_soc: 0.3
reserve_soc: 0.05
max_soc: 0.95
start_soc: 0.6
confidence: 0.8
wind: {speed_mps: [1, 3], from_deg: [300, 20]}
air_density_kgm3: 1.15
base: {name: yard, lat: 47.3977, lon: 8.5456, charges: true, charge_w: 500, pads: 2, elevation_m: 400}
stations:
  - {name: barn, lat: 47.4020, lon: 8.5500, charge_w: 600, pads: 1, elevation_m: 405}
  - {name: dock, lat: 47.3985, lon: 8.5660, swap_s: 90}
sites:
  - {name: gate, lat: 47.4100, lon: 8.5450, hover_s: 10}
  - {name: pond, lat: 47.3965, lon: 8.5790}
no_fly:
  - {name: school, lat: 47.4040, lon: 8.5452, radius_m: 80}
  - {polygon: [{lat: 47.390, lon: 8.550}, {lat: 47.390, lon: 8.553}, {lat: 47.392, lon: 8.551}]}
clearance_m: 10
fleet: 2
deadline_s: 36000
