# The network ends a registration, and tells the UE and its P-CSCF.
name: Network-initiated de-registration
timeline: [wait 100ms, deregister network, register, handover]
