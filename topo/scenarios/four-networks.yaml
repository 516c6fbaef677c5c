# The UE visits four access networks in turn.
name: Four networks
access_networks: 4
handovers: 4
radio:
  access1: wifi
  access2: lte
  access3: wifi
  access4: wifi
