# The outage is longer than the network keeps the registration.
name: The grace time passes
grace: 300ms
delay.attach: 600ms
