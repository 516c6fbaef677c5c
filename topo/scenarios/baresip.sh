# Starts baresip inside a live lab's ue node. See docs/softphones.md.
# shellcheck shell=sh
# Usage: sh baresip.sh NAME PASSWORD [OPTIONS OF BARESIP]. It sends a tone, and saves each call in baresip-NAME/.
set -eu
name=$1 password=$2
shift 2
player=aubridge,nowhere
[ ! -d /dev/snd ] || player=alsa,default
mkdir -p "baresip-$name"
cat >"baresip-$name/config" <<END
audio_source ausine,440
audio_player $player
snd_path baresip-$name
ausrc_srate 48000
ausrc_channels 2
module_path /usr/lib/baresip/modules
module stdio.so
module g711.so
module ausine.so
module alsa.so
module aubridge.so
module sndfile.so
module_tmp uuid.so
module_tmp account.so
module_app menu.so
statmode_default off
END
echo "<sip:$name@ims.test>;auth_user=$name@ims.test;auth_pass=$password;outbound=\"sip:[fd00::c01];transport=${TRANSPORT:-udp}\";answermode=auto" \
    >"baresip-$name/accounts"
exec baresip -6 -f "baresip-$name" "$@"
