"""The main.py of an ESP32: one wake, and then deep sleep, whatever happens."""

import json
import sys
import time

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

# After power-on or the reset button, mpremote has so long to stop it.
_INTERRUPT_S = 5
# Once stopped, it starts again after this, in case it was noise on the serial line.
_STOPPED_MS = 600_000
_SLEEP_AFTER_ERROR_MS = 60_000


def read_sensors(add: "Callable[[str, object], bool]") -> None:
    # Imported here, so that a mistake in it does not keep the head from serving.
    import sensors

    sensors.read(add)


def wake() -> int:
    from esp32_board import Esp32Board
    from uavwsn_head.wake import Settings, Wake

    import config

    with open("head_settings.json") as file:
        given = json.load(file)
    board = Esp32Board(given, config.BATTERY_PIN, config.BATTERY_DIVIDER)
    settings = Settings(
        given["id"],
        store="store",
        key_file="head.key",
        read_s=config.READ_S,
        sleep_s=given["sleep_s"],
        look_s=given["look_s"],
        flat_v=given["flat_v"],
    )
    return Wake(board, settings, read_sensors).run()


def main() -> None:
    machine.WDT(timeout=_STOPPED_MS)
    try:
        if machine.reset_cause() == machine.PWRON_RESET:
            time.sleep(_INTERRUPT_S)
        sleep_ms = wake()
    except KeyboardInterrupt:
        machine.WDT(timeout=_STOPPED_MS)
        raise
    except BaseException as error:
        sys.print_exception(error)  # type: ignore[attr-defined]
        sleep_ms = _SLEEP_AFTER_ERROR_MS
    machine.deepsleep(sleep_ms)


main()
