"""Starts each UAV when it is ready, says when one needs a person, and recalls all at the end.

    python3 unattended_day.py --key-file fleet.key --hours 8

It sends only `start` and `recall`. It cannot see that a battery was swapped, that a pad is clear
or why a UAV was paused or set aside, so it leaves those commands to a person.
"""

import argparse
import functools
import sys
import time

import uavwsn


@functools.cache
def say_once(text):
    print(time.strftime("%H:%M:%S"), text, flush=True)


def tend(fleet, status):
    for alarm in status.alarms:
        say_once(f"ALARM, so nothing is started: {alarm.text}. {alarm.action}")
    for uav in status.uavs:
        sortie = f"{uav.id} ({uav.sorties[0]})" if uav.sorties else uav.id
        if "add_uav" in uav.offers:
            say_once(f"{uav.id} is set aside, and stays down: {uav.reason}")
        elif uav.waiting_for == "start" and not status.alarms:
            reply = fleet.command("start", uav=uav.id)
            say_once(f"{sortie} {'started' if reply.accepted else f'refused: {reply.reason}'}")
        elif uav.waiting_for not in (None, "start"):
            say_once(f"{sortie} needs a person, for `uavwsn command {uav.waiting_for} {uav.id}`")


def fly_until(fleet, end_s):
    """Returns the last status, or None if the time is up."""
    while time.monotonic() < end_s:
        try:
            status = fleet.status()
            if status.has_ended:
                return status
            tend(fleet, status)
        except uavwsn.NoAnswer as error:
            # The UAVs finish their sorties by themselves, and the ground station may come back.
            print(time.strftime("%H:%M:%S"), error, flush=True)
        time.sleep(0.5)
    return None


def bring_home(fleet):
    reply = fleet.command("recall")
    say_once(f"Time is up. Recall {'accepted' if reply.accepted else 'refused'}: {reply.reason}")
    return fleet.wait_for(lambda status: not any(uav.airborne for uav in status.uavs), 3600)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--key-file")
    parser.add_argument("--namespace")
    parser.add_argument("--hours", type=float, default=8, help="after these, it recalls the fleet")
    given = parser.parse_args()
    with uavwsn.Fleet(given.key_file, given.namespace) as fleet:
        status = fly_until(fleet, time.monotonic() + 3600 * given.hours) or bring_home(fleet)
    say_once(f"{status.heads_collected} of {status.heads_wanted} heads collected")
    return 0 if status.phase == "complete" else 1


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (uavwsn.InputError, TimeoutError) as error:
        sys.exit(f"error: {error}")
    except KeyboardInterrupt:
        sys.exit("Stopped. UAVs in the air fly on: `uavwsn command recall` brings them home.")
