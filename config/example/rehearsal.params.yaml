# Every node needs the same values of these.
/**:
  ros__parameters:
    out: rehearsal
    key_file: fleet.key
    simulated: true
    simulated_heads: true
    speedup: 10.0

# Simulated vehicles start on their pads, so a rehearsal that was stopped cannot be carried on.
/**/fleet_manager:
  ros__parameters:
    new_flight: true

/**/simulated_vehicles:
  ros__parameters:
    sim: builtin  # Or px4_gz, px4_sih or ardupilot.
