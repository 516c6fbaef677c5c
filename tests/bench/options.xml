<?xml version="1.0" encoding="UTF-8"?>
<scenario name="one transaction">
  <send retrans="500"><![CDATA[
    OPTIONS sip:cn@ims.test SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:guest@ims.test>;tag=[call_number]
    To: <sip:cn@ims.test>
    Call-ID: [call_id]
    CSeq: 1 OPTIONS
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
