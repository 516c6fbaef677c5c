<?xml version="1.0" encoding="UTF-8"?>
<!-- SIPp as the subscriber "guest": registers with AKA, calls the CN and hangs up. See docs/live-lab.md. -->
<scenario name="imslab guest">
  <send retrans="500"><![CDATA[
    REGISTER sip:ims.test SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:guest@ims.test>;tag=[call_number]
    To: <sip:guest@ims.test>
    Call-ID: [call_id]
    CSeq: 1 REGISTER
    Contact: <sip:guest@[local_ip]:[local_port]>
    Max-Forwards: 70
    Expires: 600
    Content-Length: 0
  ]]></send>
  <recv response="401" auth="true"/>
  <send retrans="500"><![CDATA[
    REGISTER sip:ims.test SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:guest@ims.test>;tag=[call_number]
    To: <sip:guest@ims.test>
    Call-ID: [call_id]
    CSeq: 2 REGISTER
    Contact: <sip:guest@[local_ip]:[local_port]>
    [authentication username=guest@ims.test aka_K=0x696d736c61622d67756573742d6b6579 aka_OP=0x696d736c61622d67756573742d6f7021 aka_AMF=0xb9b9]
    Max-Forwards: 70
    Expires: 600
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
  <send retrans="500"><![CDATA[
    INVITE sip:cn@ims.test SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:guest@ims.test>;tag=[call_number]
    To: <sip:cn@ims.test>
    Call-ID: [call_id]
    CSeq: 3 INVITE
    Contact: <sip:guest@[local_ip]:[local_port]>
    Max-Forwards: 70
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=guest 1 1 IN IP6 [media_ip]
    s=-
    c=IN IP6 [media_ip]
    t=0 0
    m=audio [media_port] RTP/AVP 0
    a=rtpmap:0 PCMU/8000
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:guest@ims.test>;tag=[call_number]
    To: <sip:cn@ims.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 3 ACK
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <pause milliseconds="300"/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:guest@ims.test>;tag=[call_number]
    To: <sip:cn@ims.test>[peer_tag_param]
    Call-ID: [call_id]
    CSeq: 4 BYE
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
