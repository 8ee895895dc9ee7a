# A uavwsn scenario. Paths are relative to this file, and the unit ends each key's name.
# To change a setting, remove the "# " before it. Its value here is the default, unless it is
# marked as an example.
format_version: 1

field:
  sensors: "sensors.csv"         # a table, a workbook, JSON or a GIS file
  range_m: 250                   # how far a sensor's radio reaches
  # dock: [-37.8, 144.9]         # example: where the UAVs start; set it before a real flight
  # launch_sites: auto           # example: or a file; for a field too wide for one dock
  # dock_elevation_m: 35         # example: for airspace that counts from sea level
  # site: north-vineyard         # example: the field name; else its first sensor list gives one
  # data_bytes_per_sensor: 1024  # how much a sensor has for each flight
  # sensor_height_m: 1           # of a sensor's antenna above the ground
  # map: orthophoto.tif          # example: a GeoTIFF or MBTiles to draw under the plan
  # crs: EPSG:32755              # example: for eastings and northings
  # origin: [-37.8, 144.9]       # example: where 0, 0 is, for local metres
  # order: lon-lat               # example: of two numbers in one cell
  # sheet: Sensors               # example: the sheet of a workbook, or the layer of a GIS file
  # encoding: cp1250             # example: for a file that is not Unicode
  # columns:                     # only for headers that are not recognised
  #   id: Tag                    # example
  #   lat: Nordlig               # example
  #   lon: Ostlig                # example
  #   x: Across                  # example
  #   y: Along                   # example
  #   elevation: Level           # example
  #   height: Stake              # example: above the ground
  #   range: Reach               # example
  #   data: Backlog              # example
  #   crs: System                # example: each row's EPSG code, UTM zone or datum
  # sensor_radio:
  #   frequency_hz: 868.0e6      # example: this is the default
  #   path_loss_exponent: 3.3    # example: else 3
  #   tx_power_w: 0.001          # example: these three take the place of range_m
  #   noise_w: 1.0e-12           # example
  #   min_snr: 10                # example: a ratio, not decibels

heads:
  # method: cover                # or kmeans, the paper's
  # goal: fewest                 # or flight, which also moves them for a short flight
  # range_reserve: 0             # the share of the sensors' range that new heads leave unused
  # budget: 20                   # example: the most heads that may be used
  # sites: anywhere              # or sensors, or a file of places where a head may stand
  # max_sensors: 30              # example: the most sensors for one head
  # mast_m: 3                    # the height of a head's antenna above the ground
  # installed: installed.csv     # example: heads that are already in the field
  # add_heads: false             # whether to place more for sensors that they do not reach
  # address: "coap://{id}.local" # example: how a UAV reaches a real head
  # backlog: oldest              # or newest: what a head with too much gives first
  # access_point:                # where heads join each UAV's Wi-Fi
  #   country: CH                # example: whose rules the radios keep to
  #   channel: 11                # example: else 6
  #   ssid: vineyard             # example: else uavwsn
  #   interface: wlan1           # example: else the radio that is an access point
  #   leases: /var/lib/misc/dnsmasq.leases  # example
  # board: linux                 # or micropython
  # sleep_s: 30                  # example: a head looks for the UAV so often
  # look_s: 3                    # and is awake so long for each look
  # wake_range_m: 1000           # example: or the UAV's second radio wakes it from so far
  # windows: ["10:00-10:20"]     # example: or it is on at these times, in UTC
  # boot_s: 0                    # from being switched on until it answers
  # battery_mah: 7000            # example: these three give its expected life
  # awake_ma: 350                # example
  # asleep_ma: 3                 # example
  # flat_v: 11.5                 # example: the voltage at which it stops working
  # visit_days: 7                # from one flight to the next
  # next_visit: 2027-05-31       # example: name the heads that will be flat or full before it
  # kinds:                       # example: for a mixed field, with a kind column in `installed`
  #   - name: station            # example: it takes nothing from the keys above
  #     board: linux             # example
  #     sleep_s: 30              # example
  #     look_s: 3                # example
  #     wake_range_m: 1000       # example
  #     windows: ["10:00-10:20"] # example
  #     boot_s: 40               # example
  #     battery_mah: 7000        # example
  #     awake_ma: 350            # example
  #     asleep_ma: 3             # example
  #     flat_v: 11.5             # example

radio:                           # between a head and a UAV
  # preset: wifi                 # example: or halow, ieee802154 or lora; gives what is not set here
  # environment: urban           # suburban, urban, dense_urban, high_rise or paper_urban,
  #                              # or your own: {a: 9.61, b: 0.16, los_db: 1, nlos_db: 20}
  # propagation:                 # example: in its place, a table of path losses
  #   frequency_hz: 2.0e9        # example
  #   heights_m: [30, 120]       # example
  #   distances_m: [10, 1000]    # example
  #   loss_db: [[70, 118], [81, 115]]  # example: a row for each height
  # frequency_hz: 2.0e9
  # tx_power_dbm: 20             # the head's
  # threshold_dbm: -100          # the least power at which data moves
  # margin_db: 6                 # stops are planned this far above the threshold
  # hysteresis_db: 1             # keeps the gate from flickering at the threshold
  # position_error_m: 5
  # rate_bps: 250000
  # rates:                       # in its place, the rate from each received power upward
  #   - from_dbm: -92            # example
  #     rate_bps: 3.0e6          # example
  # join_s: 0                    # from coming in range until a head answers
  # sleep_s: 0                   # the longest that a head sleeps before it looks for a UAV

fleet:
  # uavs: 1                      # a number, auto, or a list as at the end of this section
  # deadline_s: 3600             # example: the longest that the mission may take
  # start_time: "09:55"          # example: in UTC, for heads with windows; else the plan chooses
  # altitude_m: 60               # the lowest layer, above the pads
  # layer_spacing_m: 15
  # ceiling_m: 120
  # pad_spacing_m: 25
  # separation_m: 10             # the least distance between two UAVs in the air
  # speed_mps: 10                # over the ground
  # max_airspeed_mps: 14         # example: the most that it makes through the air
  # wind: 6@270                  # example: metres a second, and the bearing that it blows from
  # endurance_s: 1800            # flying time on a full battery
  # reserve: 0.2                 # the share of it that is left on landing
  # battery_swap_s: 180
  # ground_address: 10.0.0.1     # example: where companions look for the ground station
  # rc_loss: continue            # or return, when the pilot's transmitter is out of range
  # battery:                     # for reading the charge from the voltage
  #   chemistry: lipo            # or lihv or liion
  #   cells: 6                   # example: in series; without it they are counted by the voltage
  # autopilot:                   # what it can store
  #   firmware: any              # or px4 or ardupilot
  #   mission_items: 1000        # example: without it, 500 for PX4 and 650 for ArduCopter
  #   fence_items: 64
  # dynamics:                    # for predicting times
  #   acceleration_mps2: 2.5
  #   climb_mps: 2.5
  #   descent_mps: 1.5
  #   landing_mps: 0.6
  # uavs:                        # example: real aircraft; what one leaves out comes from above
  #   - id: kite                 # example
  #     pad: [-37.8, 144.9]      # example
  #     link: serial:/dev/ttyACM0:115200  # example: the autopilot, seen from the companion
  #     address: 10.0.0.11       # example: where the ground station looks for its companion
  #     system_id: 1             # example: its MAVLink id
  #     forward: ["udpout:127.0.0.1:14550"]  # example: pass MAVLink on, to QGroundControl
  #     altitude_m: 60           # example
  #     speed_mps: 10            # example
  #     max_airspeed_mps: 14     # example
  #     endurance_s: 1500        # example
  #     standby: false           # true: it waits for an add_uav command

airspace:
  # fences: [keep_out.geojson]   # example: keep-out zones and a flight boundary
  # permitted: [CTR Essen]       # example: zones in those files that you may fly in
  # buffer_m: 15                 # how far routes stay from them
  # max_distance_m: 500          # example: no path goes further than this from the dock
  # terrain: elevation.tif       # example: or a list of tiles; without it the ground is flat
  # terrain_unit: ft             # example: or m or us-ft, where the file does not say
  # zero_is_sea: false           # true: zeros below a cliff are the sea, and not a void
  # clearance_m: 30              # the least height above that terrain

planning:
  # objective: makespan          # the shortest mission; or total, the least flying in all
  # method: memetic              # or the paper's ga, nearest and exact
  # hover: optimal               # example: or edge, lemma2 or overhead
  # fairness_m: 1000             # example: the greatest standard deviation of route lengths
  # seed: 0
  # time_limit_s: 10             # example: how long to search
  # iterations: 1000             # example: with the seed, gives the same plan again
  # population: 500              # example: these three are for the method ga
  # generations: 1000            # example
  # mutation: 0.3                # example
  # routes: routes.csv           # example: in place of a method, the order of the heads

readings:                        # how readings become the rows of `export --format table`
  # timezone: Europe/Rome        # example: of times that name none; else UTC
  # names: {DCIM: cam3}          # example: the sensor of a folder, a topic or a name
  # formats:                     # example: for other JSON, lines and files
  #   - match: farm/#            # example: their topic, name or path
  #     sensor: node             # example: the key or column with the sensor's name
  #     time: at                 # example: the one with the time, or a date's and a time's
  #     values: [temp_c]         # example: else all the others
  #     columns: [node, at, temp_c]   # example: of lines, and files without a header
  #     separator: ";"           # example: else a tab, a semicolon or a comma
  #     time_format: "%d/%m/%Y %H:%M"   # example: else ISO 8601 or Unix time
  #     timezone: "+01:00"       # example: for these alone
  #     encoding: cp1252         # example: else UTF-8

simulation:                      # how the simulated world differs from the model
  # flavour: mixed               # the built-in vehicles: px4, ardupilot or mixed
  # seed: 0
  # wind: 8@250                  # example: the wind that really blows; else fleet.wind
  # shadowing_db: 0              # standard deviation
  # shadowing_m: 50              # example: the distance over which it changes
  # overhead_dip_db: 0           # lost straight above a head
  # packet_loss: 0               # a share, below 1
  # extra_loss_db: {h1: 20}      # example: heads that are weaker than the model says
  # readings_per_sensor: 1
  # real_heads: false            # simulated aircraft collect from real heads
