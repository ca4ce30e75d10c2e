# A small inspection round: a charger, a battery swap, and a wind known only as a range.
name: orchard
drone: solo
payload_kg: 0.2
speed_mps: 5
altitude_m: 30
min_soc: 0.25
wind: {speed_mps: [1, 3], from_deg: [300, 20]}
base: {lat: 47.3977, lon: 8.5456}
stations:
  - {name: barn, lat: 47.4020, lon: 8.5500, charge_w: 120}
  - {name: dock, lat: 47.3985, lon: 8.5560, swap_s: 90}
sites:
  - {name: gate, lat: 47.4000, lon: 8.5450, hover_s: 10}
  - {name: north rows, lat: 47.4040, lon: 8.5480, hover_s: 20}
  - {name: pump, lat: 47.4025, lon: 8.5560, hover_s: 10}
  - {name: pond, lat: 47.3965, lon: 8.5590}
  - {name: south rows, lat: 47.3955, lon: 8.5510, hover_s: 20}
