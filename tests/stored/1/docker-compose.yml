# A demo of examples/compose. `gridveil deploy compose` writes the same for any scenario.
#
#   docker compose up --build    runs one container per party, fills ./results, and ends by itself
#   docker compose down -v       removes the containers and the keys
#
# Each party makes its secret key in a volume of its own. The volume `roster` holds only public keys.
# `folders` is no party: it hands ./results to you before they start, and sees no input, key or network.
#
# To update this file: python -m launch.deploy.demo > docker-compose.yml
x-party: &party
  image: gridveil:demo
  read_only: true
  cap_drop:
    - ALL
  security_opt:
    - no-new-privileges:true
  pull_policy: never
  user: "10001:10001"
  init: true
  tmpfs:
    - /tmp
  entrypoint:
    - python3
    - "-m"
    - launch.deploy.start_party
    - --keys=/keys
    - --entries=/roster/group-239b7e42
    - --parties=5
    - --wait=120
  depends_on:
    folders:
      condition: service_completed_successfully
services:
  folders:
    build:
      context: "."
      args:
        BASE_IMAGE: "${GRIDVEIL_BASE_IMAGE:-python:3.11-slim}"
    image: gridveil:demo
    read_only: true
    cap_drop:
      - ALL
    security_opt:
      - no-new-privileges:true
    user: "0:0"
    cap_add:
      - CHOWN
      - DAC_OVERRIDE
      - FOWNER
    network_mode: none
    entrypoint:
      - python3
      - "-m"
      - launch.deploy.result_folders
      - --owner-of=/owner
      - --below=/results
    command:
      - operator
      - agents/home-0001
      - agents/home-0002
      - agents/home-0003
      - agents/home-0004
    volumes:
      - "./docker-compose.yml:/owner:ro,z"
      - ./results:/results:z
  operator:
    <<: *party
    command:
      - --name=operator
      - --address=operator:5555
      - operator
      - --file=/data/party.toml
      - --out=/results
    volumes:
      - "./examples/compose/operator.toml:/data/party.toml:ro,z"
      - key-operator:/keys
      - roster:/roster
      - ./results/operator:/results:z
  agent-home-0001:
    <<: *party
    command:
      - --name=home-0001
      - --address=agent-home-0001:5555
      - agent
      - --file=/data/party.toml
      - --out=/results
    volumes:
      - "./examples/compose/agents/home-0001.toml:/data/party.toml:ro,z"
      - key-agent-home-0001:/keys
      - roster:/roster
      - ./results/agents/home-0001:/results:z
  agent-home-0002:
    <<: *party
    command:
      - --name=home-0002
      - --address=agent-home-0002:5555
      - agent
      - --file=/data/party.toml
      - --out=/results
    volumes:
      - "./examples/compose/agents/home-0002.toml:/data/party.toml:ro,z"
      - key-agent-home-0002:/keys
      - roster:/roster
      - ./results/agents/home-0002:/results:z
  agent-home-0003:
    <<: *party
    command:
      - --name=home-0003
      - --address=agent-home-0003:5555
      - agent
      - --file=/data/party.toml
      - --out=/results
    volumes:
      - "./examples/compose/agents/home-0003.toml:/data/party.toml:ro,z"
      - key-agent-home-0003:/keys
      - roster:/roster
      - ./results/agents/home-0003:/results:z
  agent-home-0004:
    <<: *party
    command:
      - --name=home-0004
      - --address=agent-home-0004:5555
      - agent
      - --file=/data/party.toml
      - --out=/results
    volumes:
      - "./examples/compose/agents/home-0004.toml:/data/party.toml:ro,z"
      - key-agent-home-0004:/keys
      - roster:/roster
      - ./results/agents/home-0004:/results:z
volumes:
  roster: {}
  key-operator: {}
  key-agent-home-0001: {}
  key-agent-home-0002: {}
  key-agent-home-0003: {}
  key-agent-home-0004: {}
networks:
  default:
    internal: true
