package why

import "fmt"

// cause is a reason why two nodes could not communicate.
type cause int

const (
	unclear cause = iota
	nothingLost
	nothingSent
	outOfRange
	marginalLink
	obstacle
	antennaPattern
	polarisation
	groundReflection
	linkOverride
	loweredPower
	changedAntenna
	highNoise
	weakSignal // the record has no link budget that would say why
	interference
	hiddenTerminal
	noCarrierSense
	hiddenOrNoCarrierSense
	contention
	halfDuplex
	busyChannel // the record does not show what kept it busy
	queueOverflow
	dutyCycleLimit
	backlog
	wrongChannel
	wrongPAN
	receiverAsleep
	belowWakeThreshold
	radioOff
	emptyBattery
	cutLink
	lostAcks
	missedSendTimes
	noRoute
	hostStall
	programEnded
	severalCauses
	numCauses
)

var causeNames = [numCauses]string{
	unclear:                "unclear",
	nothingLost:            "nothing was lost",
	nothingSent:            "nothing was sent",
	outOfRange:             "out of range",
	marginalLink:           "marginal link",
	obstacle:               "obstacle",
	antennaPattern:         "antenna pattern",
	polarisation:           "crossed polarisation",
	groundReflection:       "ground reflection",
	linkOverride:           "link override",
	weakSignal:             "weak signal",
	interference:           "interference",
	hiddenTerminal:         "hidden terminal",
	noCarrierSense:         "no carrier sense",
	hiddenOrNoCarrierSense: "overlapping frames",
	contention:             "contention",
	halfDuplex:             "half duplex",
	busyChannel:            "busy channel",
	queueOverflow:          "queue overflow",
	wrongChannel:           "wrong channel",
	wrongPAN:               "wrong PAN",
	receiverAsleep:         "receiver asleep",
	belowWakeThreshold:     "below the wake threshold",
	radioOff:               "radio off",
	emptyBattery:           "empty battery",
	cutLink:                "cut or lossy link",
	lostAcks:               "lost ACKs",
	missedSendTimes:        "missed send times",
	noRoute:                "no route",
	loweredPower:           "lowered power",
	changedAntenna:         "changed antenna",
	highNoise:              "high noise floor",
	dutyCycleLimit:         "duty-cycle limit",
	backlog:                "backlog",
	programEnded:           "program ended",
	severalCauses:          "several causes",
	hostStall:              "host stall",
}

func (c cause) String() string { return causeNames[c] }

// diagnosis is a cause, with the evidence for it and a suggested fix.
type diagnosis struct {
	cause        cause
	detail, help string
	parts        []part // for severalCauses
}

func diagnosisOf(c cause, format string, args ...any) diagnosis {
	return diagnosis{cause: c, detail: fmt.Sprintf(format, args...)}
}

func (d diagnosis) withHelp(format string, args ...any) diagnosis {
	d.help = fmt.Sprintf(format, args...)
	return d
}

func (d diagnosis) String() string {
	if d.detail == "" {
		return d.cause.String()
	}
	return fmt.Sprint(d.cause, ": ", d.detail)
}
