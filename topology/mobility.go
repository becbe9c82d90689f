package topology

import (
	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/topology/internal/keys"
)

// mobilityState is what the paths of one scenario share.
type mobilityState struct{}

// originKeys ties the local frame to the Earth.
type originKeys struct {
	keys.At
	Lat float64 `key:"lat" unit:"deg" min:"-90" max:"90" is:"required" doc:"Latitude of the local origin."`
	Lon float64 `key:"lon" unit:"deg" min:"-180" max:"180" is:"required" doc:"Longitude of the local origin."`
}

// placeKeys are the keys of a node that say where it is and how it moves.
type placeKeys struct {
	keys.At
	Position mobility.Vec `key:"position" doc:"Metres east, north and up of the origin."`
	Heading  float64      `key:"heading" unit:"deg" doc:"Direction of the nose, clockwise from north."`
}

// placed is a node with the keys that place it.
type placed struct {
	member
	keys *placeKeys // shared by the members of a group, unless they use ${node.name}
}

// paths returns the path of each node. Origin is nil if the scenario gives none.
func (l *loader) paths(origin *originKeys, nodes []placed) []mobility.Path {
	l.site = new(mobility.Site)
	if origin != nil {
		l.site.Anchor(mobility.Origin{Lat: origin.Lat, Lon: origin.Lon})
	}
	paths := make([]mobility.Path, len(nodes))
	for i, n := range nodes {
		paths[i] = mobility.Fixed{Position: n.keys.Position.Add(n.offset), Heading: n.keys.Heading}
	}
	return paths
}
