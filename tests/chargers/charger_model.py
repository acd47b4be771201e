"""A charger on the `ocpp` package that is as strict as real ones, and a back office that sends it profiles.

It takes only amperes and 42 steps, as libocpp's stock settings do, and checks dates as SteVe's form does. A profile
replaces any with its id, or with its connector, purpose and stack level. Under 6 A it gives no power, and with no
profile in force it gives full power.
"""

import asyncio
from datetime import datetime

import numpy as np
from ocpp import v16, v201
from ocpp.charge_point import camel_to_snake_case
from ocpp.routing import on
from websockets.asyncio.client import connect
from websockets.asyncio.server import serve

LEAST_AMPS, VOLTS = 6, 230


def _seconds(text):
    return int(datetime.fromisoformat(text).timestamp())


class Charger:
    def __init__(self, units=("A",), most_steps=42, phases=3, most_amps=32):
        self.units, self.most_steps, self.phases, self.most_amps = units, most_steps, phases, most_amps
        self.profiles = []

    def install(self, connector, profile_id, profile, schedule):
        steps = schedule["charging_schedule_period"]
        starts = [step["start_period"] for step in steps]
        dated = _seconds(profile["valid_from"]) < _seconds(schedule["start_schedule"]) < _seconds(profile["valid_to"])
        ordered = starts[0] == 0 and starts == sorted(set(starts))
        if not (dated and ordered and schedule["charging_rate_unit"] in self.units and len(steps) <= self.most_steps):
            return "Rejected"
        slot = (connector, profile["charging_profile_purpose"], profile["stack_level"])
        self.profiles = [each for each in self.profiles if each["slot"] != slot and each["id"] != profile_id]
        self.profiles.append({**profile, **schedule, "slot": slot, "id": profile_id})
        return "Accepted"

    def kw(self, connector, arrival, departure):
        """The power that a car is offered in each second of its stay."""
        clock = np.arange(int(arrival.timestamp()), int(departure.timestamp()))
        amps, phases = np.full(len(clock), float(self.most_amps)), np.full(len(clock), self.phases)
        for profile in sorted(self.profiles, key=lambda profile: profile["stack_level"]):
            start = _seconds(profile["start_schedule"])
            end = min(start + profile["duration"], _seconds(profile["valid_to"]))
            for step in profile["charging_schedule_period"] if profile["slot"][0] == connector else []:
                during, used = (clock >= start + step["start_period"]) & (clock < end), step.get("number_phases", 3)
                per_amp = 1 if profile["charging_rate_unit"] == "A" else VOLTS * used
                amps[during], phases[during] = float(step["limit"]) / per_amp, min(used, self.phases)
        return np.where(amps < LEAST_AMPS, 0, np.minimum(amps, self.most_amps)) * phases * VOLTS / 1000

    def kwh(self, connector, arrival, departure):
        return self.kw(connector, arrival, departure).sum() / 3600


class _Station16(v16.ChargePoint):
    @on("SetChargingProfile")
    def set_profile(self, connector_id, cs_charging_profiles):
        profile = cs_charging_profiles
        status = self.charger.install(
            connector_id, profile["charging_profile_id"], profile, profile["charging_schedule"]
        )
        return v16.call_result.SetChargingProfile(status)


class _Station201(v201.ChargePoint):
    @on("SetChargingProfile")
    def set_profile(self, evse_id, charging_profile):
        profile = charging_profile
        status = self.charger.install(evse_id, profile["id"], profile, profile["charging_schedule"][0])
        return v201.call_result.SetChargingProfile(status)


def send(charger, version, payloads):
    """Connect the charger to a back office over a loopback websocket, send each payload, and give the statuses."""
    return asyncio.run(asyncio.wait_for(_send(charger, version, payloads), 30))


async def _send(charger, version, payloads):
    package, station_kind = (v16, _Station16) if version == "1.6" else (v201, _Station201)
    connections, protocols = asyncio.Queue(), [f"ocpp{version}"]

    async def accept(connection):
        connections.put_nowait(connection)
        await connection.wait_closed()

    async with serve(accept, "127.0.0.1", 0, subprotocols=protocols) as server:
        address = f"ws://127.0.0.1:{server.sockets[0].getsockname()[1]}/charger"
        async with connect(address, subprotocols=protocols, proxy=None) as connection:
            station, office = (
                station_kind("charger", connection),
                package.ChargePoint("charger", await connections.get()),
            )
            station.charger = charger
            listening = [asyncio.create_task(end.start()) for end in (station, office)]
            try:
                requests = [package.call.SetChargingProfile(**camel_to_snake_case(each)) for each in payloads]
                return [(await office.call(request, suppress=False)).status for request in requests]
            finally:
                for task in listening:
                    task.cancel()
