package trace

import (
	"fmt"

	"github.com/emud-testbed/emud/internal/textfile"
)

func isLitchiMission(h textfile.Header) bool {
	return h.Find("latitude") >= 0 && h.Find("longitude") >= 0 && h.Find("altitude") >= 0 && h.Find("curvesize", "actiontype1") >= 0
}

// readLitchi reads a mission: a waypoint a row, with its stays and the speed of the leg that leaves it.
func readLitchi(t *textfile.Table) (*Log, error) {
	h, m := t.Header, &Mission{}
	var err error
	cell := func(column int, units map[string]float64) float64 {
		if err != nil || textfile.Missing(t.Text(column)) {
			return nan
		}
		var v float64
		v, err = t.Float(column)
		if units == nil {
			return v
		}
		if units[h[column].Unit] == 0 {
			err = t.Errorf("column %q has a unit that does not fit it", h[column].Title)
		}
		return v * units[h[column].Unit]
	}
	var actions [][2]int
	for n := 1; h.Find(fmt.Sprint("actiontype", n)) >= 0; n++ {
		actions = append(actions, [2]int{h.Find(fmt.Sprint("actiontype", n)), h.Find(fmt.Sprint("actionparam", n))})
	}
	lat, lon, alt, heading, speed := h.Find("latitude"), h.Find("longitude"), h.Find("altitude"), h.Find("heading"), h.Find("speed")
	for t.Next() && len(m.Items) <= maxItems {
		holdS := 0.0
		for _, a := range actions {
			if cell(a[0], nil) == 0 { // "stay for", in milliseconds
				holdS += cell(a[1], nil) / 1e3
			}
		}
		if textfile.Missing(t.Text(lat)) || textfile.Missing(t.Text(lon)) {
			return nil, t.Errorf("the waypoint has no latitude or longitude; fill it in or remove the row")
		}
		item, invalid := newItem(len(m.Items), int(Waypoint), 3, []float64{holdS, 0, 0, 0, cell(lat, nil), cell(lon, nil), cell(alt, lengthUnits)})
		item.Heading = cell(heading, angleUnits)
		m.Items = append(m.Items, item, Item{Command: ChangeSpeed, Params: [4]float64{1, cell(speed, speedUnits)}})
		if err != nil {
			return nil, err
		} else if invalid != nil {
			return nil, t.Errorf("%w", invalid)
		}
	}
	if t.Err() != nil {
		return nil, t.Err()
	}
	return m.log("litchi-mission-csv")
}
