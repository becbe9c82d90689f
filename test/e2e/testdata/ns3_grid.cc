// This is example:grid for ns-3 3.37. BenchmarkGrid builds it against Debian's libns3-dev.
//
//   ns3_grid NODES SECONDS
//
// It prints the numbers of frames sent and received, the size of a frame, and the CPU time of the event loop.

#include <ns3/constant-position-mobility-model.h>
#include <ns3/core-module.h>
#include <ns3/lr-wpan-module.h>
#include <ns3/node.h>
#include <ns3/packet.h>
#include <ns3/propagation-loss-model.h>
#include <ns3/single-model-spectrum-channel.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <deque>

using namespace ns3;

namespace {

constexpr double spacingM = 30;
constexpr double meanIntervalS = 1;
constexpr uint32_t payloadBytes = 50;
// ns-3 skips a path with a higher loss. That is 13 dB below the noise floor, where emud also ignores a signal.
constexpr double maxLossDB = 120;

struct Totals {
    unsigned long sent = 0;
    unsigned long received = 0;
    unsigned frameBytes = 0;
} totals;

void countSent(Ptr<const Packet> frame) {
    totals.sent++;
    totals.frameBytes = frame->GetSize();
}

void countReceived(McpsDataIndicationParams, Ptr<Packet>) { totals.received++; }

// Mote broadcasts as a Poisson process. The PHY's defaults are channel 11 and 0 dBm.
class Mote {
  public:
    Mote(Ptr<SpectrumChannel> air, Vector position) {
        auto place = CreateObject<ConstantPositionMobilityModel>();
        place->SetPosition(position);
        device->SetAddress(Mac16Address::Allocate());
        device->SetChannel(air);
        CreateObject<Node>()->AddDevice(device);
        device->GetPhy()->SetMobility(place);
        device->GetPhy()->TraceConnectWithoutContext("PhyTxEnd", MakeCallback(&countSent));
        device->GetMac()->SetMcpsDataIndicationCallback(MakeCallback(&countReceived));
        intervals->SetAttribute("Mean", DoubleValue(meanIntervalS));
        scheduleBroadcast();
    }

  private:
    void scheduleBroadcast() { Simulator::Schedule(Seconds(intervals->GetValue()), &Mote::broadcast, this); }

    void broadcast() {
        McpsDataRequestParams request;
        request.m_srcAddrMode = SHORT_ADDR;
        request.m_dstAddrMode = SHORT_ADDR;
        request.m_dstPanId = device->GetMac()->GetPanId();
        request.m_dstAddr = Mac16Address("ff:ff");
        request.m_txOptions = TX_OPTION_NONE;
        device->GetMac()->McpsDataRequest(request, Create<Packet>(payloadBytes));
        scheduleBroadcast();
    }

    Ptr<LrWpanNetDevice> device = CreateObject<LrWpanNetDevice>();
    Ptr<ExponentialRandomVariable> intervals = CreateObject<ExponentialRandomVariable>();
};

Ptr<SpectrumChannel> makeAir() {
    auto loss = CreateObject<LogDistancePropagationLossModel>();
    loss->SetPathLossExponent(3);
    loss->SetReference(1, 46.6777);
    auto air = CreateObject<SingleModelSpectrumChannel>();
    air->AddPropagationLossModel(loss);
    air->SetAttribute("MaxLossDb", DoubleValue(maxLossDB));
    return air;
}

}  // namespace

int main(int argc, char** argv) {
    const int nodes = argc == 3 ? std::atoi(argv[1]) : 0;
    const double seconds = argc == 3 ? std::atof(argv[2]) : 0;
    if (nodes < 1 || nodes > 65000 || !(seconds > 0)) {
        std::fprintf(stderr, "usage: %s NODES SECONDS\n", argv[0]);
        return 2;
    }
    const int columns = std::ceil(std::sqrt(nodes));
    const Ptr<SpectrumChannel> air = makeAir();
    std::deque<Mote> motes;  // a deque never moves its elements, to which the scheduled events point
    for (int i = 0; i < nodes; i++) {
        motes.emplace_back(air, Vector(spacingM * (i % columns), spacingM * (i / columns), 0));
    }
    Simulator::Stop(Seconds(seconds));
    const std::clock_t began = std::clock();
    Simulator::Run();
    const double cpuS = double(std::clock() - began) / CLOCKS_PER_SEC;
    std::printf("sent: %lu\nreceived: %lu\nframe bytes: %u\nCPU seconds: %.3f\n", totals.sent, totals.received, totals.frameBytes, cpuS);
    Simulator::Destroy();
}
