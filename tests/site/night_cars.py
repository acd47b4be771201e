from datetime import datetime

import gridveil

PRICES = [0.19, 0.18, 0.19, 0.23, 0.29, 0.38, 0.43, 0.4, 0.34, 0.3, 0.27, 0.25]
PRICES += [0.24, 0.22, 0.21, 0.2, 0.21, 0.24, 0.3, 0.36, 0.35, 0.3, 0.26, 0.22]


def night_cars(energies, **grid):
    """A day from noon, with one car for each energy, plugged in from 19:00 to 07:00."""
    scenario = gridveil.Scenario(start=datetime(2027, 1, 12, 12), step_minutes=60, periods=24, timezone="Europe/Berlin")
    scenario.add_asset("grid", import_price=PRICES, **grid)
    for number, energy in enumerate(energies, 1):
        scenario.add_device(f"car-{number}", "ev", arrival="19:00", departure="07:00", energy_kwh=energy, max_kw=11)
    return scenario
