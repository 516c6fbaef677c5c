// ns-3 on the path of imslab's voice: a phone, a router and a far end, with the same packets both ways and a
// capture at each end. It prints how many packets arrived.
#include <iostream>

#include "ns3/applications-module.h"
#include "ns3/core-module.h"
#include "ns3/internet-module.h"
#include "ns3/point-to-point-module.h"

using namespace ns3;

int main(int argc, char **argv)
{
    const int calls = atoi(argv[1]), seconds = atoi(argv[2]), port = 49170;
    NodeContainer nodes(3);
    InternetStackHelper().Install(nodes);
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("100Gbps"));
    Ipv6Address ends[2];
    for (int side = 0; side < 2; side++) {
        link.SetChannelAttribute("Delay", TimeValue(MilliSeconds(side ? 114 : 11)));
        NetDeviceContainer devices = link.Install(nodes.Get(2 * side), nodes.Get(1));
        Ipv6InterfaceContainer addresses = Ipv6AddressHelper(side ? "fd00:b::" : "fd00:a::", 64).Assign(devices);
        addresses.SetForwarding(1, true);
        addresses.SetDefaultRouteInAllNodes(1);
        ends[side] = addresses.GetAddress(0, 1);
        // One record for each packet, at its arrival, as in imslab's capture.
        PcapHelper pcap;
        pcap.HookDefaultSink<PointToPointNetDevice>(DynamicCast<PointToPointNetDevice>(devices.Get(0)), "MacRx",
            pcap.CreateFile(side ? "ns3-b.pcap" : "ns3-a.pcap", std::ios::out, PcapHelper::DLT_PPP));
    }
    ApplicationContainer servers;
    for (int side = 0; side < 2; side++) {
        servers.Add(UdpServerHelper(port).Install(nodes.Get(2 * side)));
        UdpClientHelper client(ends[!side], port);
        client.SetAttribute("MaxPackets", UintegerValue(50 * seconds));
        client.SetAttribute("Interval", TimeValue(MilliSeconds(20)));
        client.SetAttribute("PacketSize", UintegerValue(172));
        for (int call = 0; call < calls; call++)
            client.Install(nodes.Get(2 * side)).Start(Seconds(2));
    }
    Simulator::Stop(Seconds(seconds + 3));
    Simulator::Run();
    uint64_t received = 0;
    for (int side = 0; side < 2; side++)
        received += DynamicCast<UdpServer>(servers.Get(side))->GetReceived();
    std::cout << received << "\n";
}
