# A generated field: soil sensors in fourteen plots, round a farmyard that must not be overflown.
field:
  sensors: sensors.csv
  range_m: 120
  dock: [52.5230, 5.5720]

radio:
  environment: suburban
  tx_power_dbm: -10

fleet:
  uavs: 3
  altitude_m: 40
  speed_mps: 6

airspace:
  fences: [keep_out.geojson]
