# The testbed of the FIM and EMSA papers: four WLANs, and a phone that moves when its smoothed signal is too weak.
name: The papers' four WLANs
access_networks: 4
handovers: 3
radio: {access1: wifi, access2: wifi, access3: wifi, access4: wifi}
signal: {trace: walk, alpha: 0.5}
