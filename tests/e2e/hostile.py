"""Runs inside a lab's node: sends seeded, damaged messages to the lab's other nodes."""
import random
import socket
import sys

METHODS = "REGISTER HANDOVER EMSA-R INVITE ACK BYE CANCEL NOTIFY SUBSCRIBE MESSAGE PRACK UPDATE".split()
HEADERS = [
    "Contact: <sip:guest@[fd00:a:1::2]:5060>;expires=9", "Contact: *", "Contact: <tel:1>", "Path: <sip:x>",
    "Route: <sip:[fd00::3];lr>", "Discovered-PCSCF: <sip:[fd00::c02]>", "Discovered-PCSCF: x", "Event: reg",
    "Expires: 99999999999999999999", "Lost-Contact: <>", "Max-Forwards: 0", "Subscription-State: terminated",
    'Authorization: Digest username="guest@ims.test", nonce="", auts="x", response=""',
    "Security-Client: ipsec-3gpp;alg=hmac-sha-1-96;spi-c=1;spi-s=2;port-c=3;port-s=4",
    "T-IPSecSAs: pcscf;alg=hmac-sha-1-96;spi-c=1;spi-s=2;port-c=3;port-s=4;ck=00;lifetime=4294967295",
]


def message(rng, number):
    method = rng.choice(METHODS)
    start = f"{method} sip:cn@ims.test SIP/2.0" if rng.random() < 0.8 else f"SIP/2.0 {rng.choice([200, 401, 403])} X"
    to = rng.choice(["sip:guest@ims.test", "sip:cn@ims.test", "sip:ims.test", "tel:1", "sip:user9@ims.test"])
    lines = [start, f"Via: SIP/2.0/UDP [fd00:a:1::2];branch=z9hG4bK{number};sa=7", "From: <sip:guest@ims.test>;tag=1",
             f"To: <{to}>", f"Call-ID: {number % 7}", f"CSeq: {number} {method}", *rng.sample(HEADERS, 4), "", ""]
    data = bytearray("\r\n".join(lines).encode())
    for _ in range(rng.choice([0, 0, 1, 5])):
        data[rng.randrange(len(data))] = rng.randrange(256)
    return data


def main():
    rng = random.Random(1)
    udp = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
    raw = [socket.socket(socket.AF_INET6, socket.SOCK_RAW, protocol) for protocol in (50, 41)]
    udp.settimeout(30)
    for target in sys.argv[1:]:
        for number in range(300):
            udp.sendto(message(rng, number), (target, 5060))
            udp.sendto(rng.randbytes(rng.randrange(80)), (target, rng.choice([1813, 5060, 49170])))
            rng.choice(raw).sendto(bytes.fromhex("21000003") + rng.randbytes(rng.randrange(120)), (target, 0))


main()
