# A small made-up field, whose rehearsal takes less than a minute.
field:
  sensors: sensors.csv
  range_m: 30
  dock: [52.5230, 5.5720]

radio:
  environment: suburban
  tx_power_dbm: -12

fleet:
  uavs: 1
  altitude_m: 25
