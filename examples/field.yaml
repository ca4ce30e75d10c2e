# The field experiment of Alyassi et al. The paper gives no coordinates, so these are ours.
name: field
drone: matrice600
payload_kg: 2.0
speed_mps: 8.33     # 30 km/h
altitude_m: 120
min_soc: 0.4
wind: {speed_mps: 8.33, from_deg: 90}
base: {lat: 24.2000, lon: 54.8000}
stations:
  - {name: charger, lat: 24.1991, lon: 54.8226}
sites:
  - {name: well, lat: 24.2099, lon: 54.8000}
  - {name: tower, lat: 24.2144, lon: 54.8103}
  - {name: orchard, lat: 24.2086, lon: 54.8202}
  - {name: gate, lat: 24.1804, lon: 54.8089}
