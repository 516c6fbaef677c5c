# Typical delay, jitter, loss and rate for Wi-Fi and LTE, in place of the papers' clean links.
name: Typical Wi-Fi and LTE
preset: typical
