"""operator.toml, read into a horizon and assets."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Fields, Notes
from gridveil.energy_io.writing import distinct
from gridveil.operator_node.assets import battery, generator, grid, profiles
from gridveil.operator_node.assets.part import Asset
from gridveil.protocol.horizon import Horizon, read_horizon

MAX_ASSETS = 1000

ASSET_READERS: dict[str, Callable[[Fields, Horizon], Asset]] = {
    "renewable": profiles.read_renewable,
    "fixed_load": profiles.read_fixed_load,
    "generator": generator.read_generator,
    "battery": battery.read_battery,
}


@dataclass(frozen=True)
class NamedAsset:
    """An asset with its distinct name, and the table that it came from."""

    name: str
    kind: str
    asset: Asset


@dataclass(frozen=True)
class Site:
    """All that operator.toml says."""

    horizon: Horizon
    assets: list[NamedAsset]
    notes: Notes


def read_site(path: Path) -> Site:
    """Read operator.toml. Raises InputError."""
    document = Fields.of_file(path, ["horizon", "grid", *ASSET_READERS])
    horizon = read_horizon(document.table("horizon"))
    tables = [(kind, table) for kind in ASSET_READERS for table in document.tables(kind)]
    if len(tables) > MAX_ASSETS:
        raise InputError(f"{path}: has {len(tables)} assets. Merge some, to stay within {MAX_ASSETS}.")
    names = distinct((table.text("name", kind) for kind, table in tables), taken=("grid", "spill", "allocation"))
    assets = [
        NamedAsset(name, kind, ASSET_READERS[kind](table, horizon))
        for name, (kind, table) in zip(names, tables, strict=True)
    ]
    if "grid" in document:
        assets.append(NamedAsset("grid", "grid", grid.read_grid(document.table("grid"), horizon)))
    return Site(horizon, assets, document.notes)
