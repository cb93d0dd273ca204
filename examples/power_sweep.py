"""Measures a trap's stiffness at several laser powers, and prints the table as CSV.

Start `livecal serve`, then run `python examples/power_sweep.py`. For a real trap, replace the body
of `set_laser_power` with the call that sets your laser and waits for it to settle.

The table has sigma, the error for comparing one power with another. The error to quote for a
single stiffness is `total`, which is printed beside it on standard error.
"""

import argparse
import sys

from livecal_client import Client, WaitTimeout

POWERS_MW = (100, 200, 300, 400)
SIMULATED_HZ_PER_MW = 4.0


def set_laser_power(client: Client, channel: str, power_mw: float) -> None:
    client.simulate(channel, fc_hz=SIMULATED_HZ_PER_MW * power_mw)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--control", help="the daemon's control address")
    parser.add_argument("--channel", default="x")
    parser.add_argument("--rel-error", type=float, default=0.02)
    options = parser.parse_args()

    print("power_mw,stiffness_pn_per_nm,sigma_pn_per_nm,duration_s")
    with Client(control=options.control) as client:
        for power_mw in POWERS_MW:
            set_laser_power(client, options.channel, power_mw)
            try:
                # No sample from the previous power can get into this result.
                result = client.measure(options.channel, "stiffness", options.rel_error, timeout=30)
            except WaitTimeout as error:
                print(f"{power_mw} mW left out: {error}", file=sys.stderr)
                continue
            stiffness = result["params"]["stiffness"]
            value, sigma, total = (stiffness[key] for key in ("value", "sigma", "total"))
            print(f"{power_mw} mW: {value:.5f} +- {total:.5f} pN/nm", file=sys.stderr)
            print(f"{power_mw},{value:.5f},{sigma:.5f},{result['duration_s']:.2f}", flush=True)


if __name__ == "__main__":
    main()
