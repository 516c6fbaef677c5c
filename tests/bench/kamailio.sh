#!/bin/sh
# kamailio.sh SIPP...: runs that load through a stateful relay, and prints the relay's CPU time in ns.
set -eu
ip link set lo up
cat >relay.cfg <<'END'
children=1
disable_tcp=yes
auto_aliases=no
listen=udp:[::1]:5060
loadmodule "tm.so"
loadmodule "maxfwd.so"
request_route {
    if (mf_process_maxfwd_header("70")) t_relay_to_udp("[::1]", "5080");
}
END
cpu() {
    pgrep -x kamailio | sed 's|.*|/proc/&/schedstat|' | xargs cat | awk '{ns += $1} END {printf "%.0f", ns}'
}
kamailio -f relay.cfg -x tlsf -X tlsf -m 512 -Y . -E >kamailio.log 2>&1
sipp -nostdin -sf "$(dirname "$0")/answer.xml" -i ::1 -p 5080 >/dev/null 2>&1 &
timeout 10 sh -c 'until ss -uln | grep -q :5080; do sleep 0.1; done'
before=$(cpu)
"$@" -i ::1 '[::1]:5060' >&2
echo $(($(cpu) - before))
