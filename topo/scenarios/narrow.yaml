# At this rate, the size of a SIP message counts.
name: A narrow link
rate.access2: 256kbit
