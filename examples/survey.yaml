# A field with a pond and a farmhouse, and a pipe: several batteries' work, with one swap point.
name: survey
drone: matrice100
speed_mps: 8
altitude_m: 50
min_soc: 0.25
wind: {speed_mps: 3, from_deg: 250}
base: {lat: 47.3977, lon: 8.5456, swap_s: 90}
camera: {sensor_mm: [13.2, 8.8], focal_mm: 8.8, pixels: [5472, 3648], min_interval_s: 1.5}
areas:
  - name: north field
    side_overlap: 0.7
    front_overlap: 0.75
    polygon:
      - {lat: 47.3982, lon: 8.5440}
      - {lat: 47.3984, lon: 8.5530}
      - {lat: 47.3999, lon: 8.5534}
      - {lat: 47.3998, lon: 8.5472}
      - {lat: 47.4040, lon: 8.5476}
      - {lat: 47.4042, lon: 8.5446}
    holes:
      - [{lat: 47.4012, lon: 8.5452}, {lat: 47.4012, lon: 8.5464}, {lat: 47.4022, lon: 8.5458}]
lines:
  - name: pipe
    front_overlap: 0.7
    points: [{lat: 47.3972, lon: 8.5460}, {lat: 47.3962, lon: 8.5500}, {lat: 47.3975, lon: 8.5545}]
no_fly:
  - {name: farmhouse, lat: 47.3991, lon: 8.5500, radius_m: 30}
