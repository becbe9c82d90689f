package why

import "fmt"

// firstPAN returns the PAN ID with which a node starts, and whether the folder tells it. For a mote it is the default.
func (n *node) firstPAN() (pan uint16, known bool) {
	if n.isMote() {
		return motePAN, true
	}
	return n.PAN, n.panSetting() == ""
}

func (e *evidence) pansMayDiffer() bool {
	from, knownFrom := e.from.firstPAN()
	to, knownTo := e.to.firstPAN()
	return knownFrom && knownTo && from != to
}

func (n *node) describePAN() string {
	switch {
	case n.isMote():
		return fmt.Sprintf("%s is a Contiki-NG mote, whose PAN ID is %#x unless its firmware sets another", n.Name, motePAN)
	case n.panSetting() != "":
		return fmt.Sprintf("the program of %s chooses its own PAN ID", n.Name)
	}
	return fmt.Sprintf("%s started with PAN ID %#x", n.Name, n.PAN)
}

func (e *evidence) explainPAN() diagnosis {
	a, b := e.from, e.to
	switch {
	case a.panSetting() != "" || b.panSetting() != "":
		return e.explainProgramsPAN()
	case a.PAN == b.PAN:
		return diagnosisOf(wrongPAN, "both started with PAN ID %#x, but %s a program had changed it", a.PAN, e.seen[wrongPAN].period()).
			withHelp("have the programs of %s and %s use the same PAN ID", a.Name, b.Name)
	}
	return diagnosisOf(wrongPAN, "%s started with PAN ID %#x and %s with %#x", a.Name, a.PAN, b.Name, b.PAN).
		withHelp("give both the same radio.pan, and check that their programs do not change it")
}

// explainProgramsPAN is for a link on which radio.pan has no effect at one end, or at both.
func (e *evidence) explainProgramsPAN() diagnosis {
	d := diagnosisOf(wrongPAN, "%s, and %s", e.from.describePAN(), e.to.describePAN())
	program, other := e.from, e.to
	if program.panSetting() == "" {
		program, other = other, program
	}
	switch {
	case other.panSetting() != "":
		return d.withHelp("have both programs use the same PAN ID; that of %s comes from %s, and that of %s from %s",
			program.Name, program.panSetting(), other.Name, other.panSetting())
	case e.pansMayDiffer():
		return d.withHelp("give %s `radio: {pan: %#x}`, or the PAN ID that the firmware of %s sets", other.Name, motePAN, program.Name)
	}
	return d.withHelp("set radio.pan of %s to the PAN ID of %s, which comes from %s; the capture shows the PAN IDs",
		other.Name, program.Name, program.panSetting())
}
