"""What every party's container looks like from inside. The Dockerfile has the same user and folders."""

USER_ID = 10001
PORT = 5555
DATA = "/data"
KEYS = "/keys"
ROSTER = "/roster"
RESULTS = "/results"
PARTY_FILE = "party.toml"
KEY_FILE = "party.secret"
ROSTER_FILE = "roster.toml"
ALWAYS_JOIN = "--always-join"
"""Nobody mends a file inside a container, so an agent with a broken one should not keep the others waiting."""
RESTARTS = 3
"""How often a party that crashed is started again."""
