from pathlib import Path


def write_report(folder: Path, with_agents: bool = False) -> None:
    pass
