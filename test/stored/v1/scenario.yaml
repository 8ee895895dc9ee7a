field:
  data_bytes_per_sensor: 24
  dock:
  - 47.3977
  - 8.5456
  range_m: 20
  sensors: sensors.csv
fleet:
  altitude_m: 25
  battery_swap_s: 20
  uavs: 2
radio:
  environment: suburban
  tx_power_dbm: -12
