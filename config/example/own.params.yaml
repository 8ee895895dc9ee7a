/**:
  ros__parameters:
    out: run
    key_file: fleet.key

/**/mission_executor:
  ros__parameters:
    link: udpin:127.0.0.1:14540
