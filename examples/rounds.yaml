# Two drones by the clock: a gale to sit out, a window, an order, and a van that swaps batteries.
name: rounds
drone: solo
speed_mps: 5
altitude_m: 30
min_soc: 0.3
fleet: 2
separation_m: 5
wind: {forecast: rounds-wind.csv, margin_mps: 1}
max_wind_mps: 7
base: {lat: 47.3977, lon: 8.5456, swap_s: 120}
rovers:
  - name: van
    speed_mps: 8
    swap_s: 90
    stops:
      - {name: yard, lat: 47.3990, lon: 8.5500}
      - {name: ford, lat: 47.4020, lon: 8.5640}
sites:
  - {name: gate, lat: 47.4000, lon: 8.5450, hover_s: 10, window_s: [60, 300]}
  - {name: pump, lat: 47.4025, lon: 8.5500, hover_s: 10, after: [gate]}
  - {name: weir, lat: 47.4050, lon: 8.5690, hover_s: 20}
  - {name: mill, lat: 47.3990, lon: 8.5700, hover_s: 20}
  - {name: pond, lat: 47.3945, lon: 8.5500}
