# The registration is refreshed, and the SAs renewed, every second.
name: Refresh during a call
registration.expires: 2s
dwell: 2500ms
