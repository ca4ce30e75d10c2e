# The field experiment of Alyassi et al. The paper gives no coordinates, so these are ours.
name: field
drone: matrice600
payload_kg: 2.0
speed_mps: 8.33     # 30 km/h
altitude_m: 120
min_soc: 0.4
wind: {speed_mps: 8.33, from_deg: 315}
base: {lat: 24.2000, lon: 54.8000}
stations:
  - {name: charger, lat: 24.2060, lon: 54.8240}
sites:
  - {name: well, lat: 24.2140, lon: 54.7975}
  - {name: tower, lat: 24.2235, lon: 54.8105}
  - {name: orchard, lat: 24.2165, lon: 54.8255}
  - {name: gate, lat: 24.1945, lon: 54.8165}
