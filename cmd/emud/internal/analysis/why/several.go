package why

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// part is one of several causes, with the losses that it explains.
type part struct {
	diagnosis
	weight float64
}

// isSeparable reports whether a cause comes from an event or a state of a radio. Such causes act independently, so
// their shares are meaningful. Load and weak signals make each other worse.
func isSeparable(c cause) bool {
	return slices.Contains([]cause{cutLink, linkOverride, radioOff, emptyBattery, wrongChannel, wrongPAN, receiverAsleep, belowWakeThreshold,
		loweredPower, changedAntenna, interference}, c)
}

// explainSeveral lists the separable causes. It reports false unless there are several that explain nearly all losses.
func explainSeveral(all []part) (diagnosis, bool) {
	const nearlyAll, maxListed = 0.9, 6
	var total, explained float64
	var byCause [numCauses]finding
	d := diagnosis{cause: severalCauses, help: "check that the scenario's events and settings are meant to have these effects"}
	for _, p := range all {
		total += p.weight
		if isSeparable(p.cause) {
			explained += p.weight
			byCause[p.cause] = finding{cause: p.cause, weight: byCause[p.cause].weight + p.weight}
			d.parts = append(d.parts, p)
		}
	}
	causes := slices.DeleteFunc(byCause[:], func(f finding) bool { return f.weight == 0 })
	if len(causes) < 2 || explained < nearlyAll*total {
		return diagnosis{}, false
	}
	slices.SortStableFunc(causes, func(a, b finding) int { return cmp.Compare(b.weight, a.weight) })
	slices.SortStableFunc(d.parts, func(a, b part) int { return cmp.Compare(b.weight, a.weight) })
	var names []string
	for _, f := range causes {
		names = append(names, f.cause.String())
	}
	d.detail = strings.Join(names, ", ")
	for i := range d.parts {
		p := &d.parts[i]
		p.weight /= total
		if i < maxListed {
			d.detail += fmt.Sprintf("%s%.0f%% %v", continuation, 100*p.weight, p.diagnosis)
		}
	}
	return d, true
}

// parts explains each finding of a link.
func (e *evidence) parts(all findings) (parts []part) {
	for i := range all {
		parts = append(parts, part{e.explain(&all[i]), all[i].weight})
	}
	return parts
}

// split divides some losses among the causes of a diagnosis.
func (d diagnosis) split(losses float64) []part {
	if d.cause != severalCauses {
		return []part{{d, losses}}
	}
	parts, rest := slices.Clone(d.parts), losses
	for i := range parts {
		parts[i].weight *= losses
		rest -= parts[i].weight
	}
	return append(parts, part{diagnosis{cause: unclear}, rest})
}

// onHop returns the diagnosis with the name of the hop that it applies to.
func (d diagnosis) onHop(hop lossPlace) diagnosis {
	prefix := fmt.Sprintf("on the hop %s -> %s, ", hop.From, hop.To)
	d.detail, d.parts = prefix+d.detail, slices.Clone(d.parts)
	for i := range d.parts {
		d.parts[i].detail = prefix + d.parts[i].detail
	}
	return d
}
