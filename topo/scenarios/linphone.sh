# Starts linphonec inside a live lab's ue node. See docs/softphones.md.
# shellcheck shell=sh
# Usage: sh linphone.sh NAME PASSWORD [OPTIONS OF LINPHONEC]
set -eu
name=$1 password=$2
shift 2
export HOME="$PWD/linphone-$name"
unset XDG_DATA_HOME XDG_CONFIG_HOME
mkdir -p "$HOME/.local/share/linphone"
# Without a sound card or a file to play, it sends no voice at all. This is a WAV header, and 131 s of silence.
{
    printf 'RIFF$\0 \0WAVEfmt \20\0\0\0\1\0\1\0@\37\0\0\200>\0\0\2\0\20\0data\0\0 \0'
    head -c 2097152 /dev/zero
} >"$HOME/silence.wav"
cat >"$HOME/linphonerc" <<END
[sip]
use_ipv6=1
sip_port=-1
sip_tcp_port=-1
sip_tls_port=0
default_proxy=0
[rtp]
audio_rtp_port=-1
[proxy_0]
reg_proxy=<sip:[fd00::c01];transport=${TRANSPORT:-udp}>
reg_route=<sip:[fd00::c01];transport=${TRANSPORT:-udp};lr>
reg_identity=sip:$name@ims.test
reg_sendregister=1
publish=0
[auth_info_0]
username=$name
userid=$name@ims.test
passwd=$password
domain=ims.test
END
exec linphonec -a -c "$HOME/linphonerc" "$@"
