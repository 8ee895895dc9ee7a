"""Common radios. Each rate is what an application gets, from a least received power upward."""

from typing import Any, Literal

PresetName = Literal["wifi", "halow", "ieee802154", "lora"]
# Acknowledgements, preambles and contention leave about this share of 802.11's raw rate.
_USEFUL = 0.5


def _rates(sensitivities_dbm: list[int], rates_bps: list[float]) -> list[dict[str, float]]:
    pairs = zip(sensitivities_dbm, rates_bps, strict=True)
    return [{"from_dbm": dbm, "rate_bps": bps} for dbm, bps in pairs]


PRESETS: dict[str, dict[str, Any]] = {
    # 802.11n at 20 MHz, with the ESP32's sensitivities.
    "wifi": {
        "frequency_hz": 2.437e9,
        "tx_power_dbm": 17,
        "rates": _rates(
            [-92, -88, -86, -83, -80, -76, -74, -72],
            [_USEFUL * 1e6 * raw for raw in (6.5, 13, 19.5, 26, 39, 52, 58.5, 65)],
        ),
        "join_s": 4,
    },
    # 802.11ah at 1 MHz, with Morse Micro's.
    "halow": {
        "frequency_hz": 915e6,
        "tx_power_dbm": 20,
        "rates": _rates(
            [-105, -102, -99, -96, -93, -89, -88, -87],
            [_USEFUL * 1e3 * raw for raw in (300, 600, 900, 1200, 1800, 2400, 2700, 3000)],
        ),
        "join_s": 4,
    },
    "ieee802154": {
        "frequency_hz": 2.44e9,
        "tx_power_dbm": 8,
        "rates": _rates([-100], [50_000]),
        "join_s": 0,
    },
    # SF12 to SF7 at 125 kHz, with the SX1276's, before any duty cycle.
    "lora": {
        "frequency_hz": 868e6,
        "tx_power_dbm": 14,
        "rates": _rates([-136, -133, -132, -129, -126, -123], [150, 350, 800, 1500, 2700, 4800]),
        "join_s": 0,
    },
}
# What `--radio` takes the place of.
PRESET_KEYS = ("frequency_hz", "tx_power_dbm", "threshold_dbm", "rate_bps", "rates", "join_s")
