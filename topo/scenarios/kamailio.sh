# Starts Kamailio in a live lab's icscf or scscf node, from kamailio-NODE.cfg. See docs/replacing.md.
# shellcheck shell=sh
set -eu
node=${IMSLAB_NODE:?run this through imslab exec}
here=$PWD/kamailio-$node
mkdir -p "$here"

# Its Diameter peer.
cat >"$here/diameter.xml" <<END
<?xml version="1.0" encoding="UTF-8"?>
<DiameterPeer FQDN="$node.ims.test" Realm="ims.test" Vendor_Id="10415" Product_Name="Kamailio" AcceptUnknownPeers="0"
    DropUnknownOnDisconnect="1" Tc="2" Workers="1" QueueLength="8" TransactionTimeout="10">
  <Peer FQDN="hss.ims.test" Realm="ims.test" port="3868"/>
  <Auth id="16777216" vendor="10415"/>
  <DefaultRoute FQDN="hss.ims.test" metric="1"/>
</DiameterPeer>
END

# Its tables, as text: the S-CSCFs that an I-CSCF may choose, and empty ones for the S-CSCF's presence module.
cp /usr/share/kamailio/dbtext/kamailio/* "$here"
printf '%s\n' 'id(int,auto) name(string) s_cscf_uri(string)' '1:scscf:sip\:[fd00\:\:3]' >"$here/s_cscf"
printf '%s\n' 'id(int,auto) id_s_cscf(int) capability(int)' '1:1:0' >"$here/s_cscf_capabilities"
printf '%s\n' 'id(int,auto) trusted_domain(string)' '1:ims.test' >"$here/nds_trusted_domains"

exec kamailio -DD -E -f "$PWD/kamailio-$node.cfg" -Y "$here" -w "$here" \
    -A "DIAMETER=\"$here/diameter.xml\"" -A "TABLES=\"text://$here\""
