# The demo: a vineyard on a slope and three sites, over several charges.
# The ground is made up, by tools/make_hills.py. It is not the ground at these coordinates.
name: hills
drone: matrice100-physical
payload_kg: 0.4
terrain: hills.tif
speed_mps: 8
altitude_m: 60      # above the ground
ceiling_m: 120
min_soc: 0.25
reserve_soc: 0.05
wind: {speed_mps: 3, from_deg: 250}
base: {lat: 46.9000, lon: 7.9000, charge_w: 900}
stations:
  - {name: barn, lat: 46.8989, lon: 7.9081, charge_w: 900}
camera: {sensor_mm: [13.2, 8.8], focal_mm: 8.8, pixels: [5472, 3648], min_interval_s: 1.5}
areas:
  - name: vineyard
    side_overlap: 0.7
    front_overlap: 0.75
    polygon:
      - {lat: 46.9013, lon: 7.9017}
      - {lat: 46.9015, lon: 7.9084}
      - {lat: 46.9036, lon: 7.9094}
      - {lat: 46.9042, lon: 7.9055}
      - {lat: 46.9035, lon: 7.9020}
sites:
  - {name: mast, lat: 46.8987, lon: 7.9165, hover_s: 20, photo: true}
  - {name: spring, lat: 46.8953, lon: 7.9084, altitude_m: 15, photo: true}
  - {name: hut, lat: 46.8950, lon: 7.8984, hover_s: 10}
no_fly:
  - {name: farm, lat: 46.8955, lon: 7.9034, radius_m: 110}
