# The paper's 20 ms a hop: creation takes 260 ms and collection 60 ms.
name: TALM tickets
access.auth: talm
delay: {access1: 20ms, access2: 20ms, ar_ar: 20ms, auth: 100ms}
