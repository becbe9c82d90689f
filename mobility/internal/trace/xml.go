package trace

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/emud-testbed/emud/internal/textfile"
)

const (
	maxXMLDepth = 100
	maxElement  = 32 << 20 // bytes of one tag or one run of text
	maxUnpacked = 512 << 20
	maxRatio    = 200 // the largest compression ratio of a KML file; real tracks have about 10
)

// xmlFormat is called for each element. Its path holds the names from the root down to the element, in lower case.
type xmlFormat interface {
	start(path []string, attributes []xml.Attr)
	end(path []string, text string)
	logs() []*Log // best first
}

// limitedReader returns an error once more than its allowance has been read.
type limitedReader struct {
	io.Reader
	left int
}

func (m *limitedReader) Read(p []byte) (int, error) {
	if m.left < 0 {
		return 0, fmt.Errorf("an element is larger than the limit of %d MiB; split the track", maxElement>>20)
	}
	n, err := m.Reader.Read(p)
	m.left -= n
	return n, err
}

func readXML(text io.Reader) (*Log, error) {
	in := &limitedReader{text, maxElement}
	d := xml.NewDecoder(in)
	d.Strict = false
	d.CharsetReader = func(_ string, r io.Reader) (io.Reader, error) { return r, nil } // it is UTF-8 by now
	var (
		format  xmlFormat
		logs    []*Log
		path    []string
		content []byte
	)
	for checkLimits(logs...) == nil {
		token, err := d.Token()
		if err != nil {
			return endXML(logs, err)
		}
		switch t := token.(type) {
		case xml.StartElement:
			path = append(path, strings.ToLower(t.Name.Local))
			if len(path) > maxXMLDepth {
				return nil, fmt.Errorf("the XML is nested deeper than the limit of %d levels", maxXMLDepth)
			}
			if format == nil {
				if format = newXMLFormat(path[0]); format == nil {
					return nil, fmt.Errorf("this is XML that starts with <%s>, and not GPX or KML", textfile.Clip(t.Name.Local))
				}
				logs = format.logs()
			}
			format.start(path, t.Attr)
			content, in.left = content[:0], maxElement
		case xml.CharData:
			content = append(content, t...)
		case xml.EndElement:
			format.end(path, string(content))
			path, content, in.left = path[:len(path)-1], content[:0], maxElement
		}
	}
	return nil, checkLimits(logs...)
}

func endXML(logs []*Log, err error) (*Log, error) {
	syntax, isSyntaxError := errors.AsType[*xml.SyntaxError](err)
	switch {
	case isSyntaxError && logs != nil && firstWithFixes(logs...).points > 0 && strings.Contains(syntax.Msg, "unexpected EOF"):
		firstWithFixes(logs...).Skipped++
	case isSyntaxError:
		return nil, &lineError{fmt.Errorf("the XML is broken: %s", syntax.Msg), syntax.Line}
	case !errors.Is(err, io.EOF):
		return nil, err
	case logs == nil:
		return nil, errUnknown
	case firstWithFixes(logs...).points == 0:
		return nil, errors.New("the file has no track, route or line; single placemarks and polygons are not flights")
	}
	return firstWithFixes(logs...), nil
}

func newXMLFormat(root string) xmlFormat {
	l := Log{Format: root, Geodetic: true, Datum: Sea}
	switch root {
	case "gpx":
		return &gpx{track: l, route: l}
	case "kml", "document", "folder", "placemark":
		l.Format, l.Datum = "kml", Unstated
		return &kml{track: l, line: l}
	}
	return nil
}

func parent(path []string) string { return path[max(0, len(path)-2)] }

type gpx struct {
	track, route Log
	fix          Fix
}

func (g *gpx) logs() []*Log { return []*Log{&g.track, &g.route} }

func isGPXPoint(name string) bool { return name == "trkpt" || name == "rtept" }

// gpxNumber also accepts a decimal comma, which some exporters write by mistake.
func gpxNumber(s string) float64 { return number(strings.Replace(s, ",", ".", 1)) }

func (g *gpx) start(path []string, attributes []xml.Attr) {
	if !isGPXPoint(path[len(path)-1]) {
		return
	}
	g.fix = newFix(nan, nan, nan, nan)
	for _, a := range attributes {
		switch strings.ToLower(a.Name.Local) {
		case "lat":
			g.fix.Y = gpxNumber(a.Value)
		case "lon":
			g.fix.X = gpxNumber(a.Value)
		}
	}
}

func (g *gpx) end(path []string, text string) {
	switch name := path[len(path)-1]; {
	case name == "trkpt":
		g.track.add(0, g.fix)
	case name == "rtept":
		g.route.add(0, g.fix)
	case !isGPXPoint(parent(path)):
	case name == "ele":
		g.fix.Z = gpxNumber(text)
	case name == "time":
		g.fix.Seconds = parseTimestamp(text)
	case name == "fix" && strings.TrimSpace(text) == "none":
		g.fix.X = nan
	}
}

type kml struct {
	track, line Log
	whens       []float64 // the times of the open gx:Track that have no coordinate yet
}

func (k *kml) logs() []*Log { return []*Log{&k.track, &k.line} }

func (k *kml) start(path []string, _ []xml.Attr) {
	if path[len(path)-1] == "track" {
		k.whens = nil
	}
}

func (k *kml) end(path []string, text string) {
	switch name, in := path[len(path)-1], parent(path); {
	case name == "altitudemode" && (in == "track" || in == "multitrack"):
		k.track.Datum = kmlDatum(text)
	case name == "altitudemode" && in == "linestring":
		k.line.Datum = kmlDatum(text)
	case name == "when" && in == "track" && len(k.whens) < maxPoints:
		k.whens = append(k.whens, parseTimestamp(text))
	case name == "coord" && in == "track":
		fix := kmlFix(strings.Fields(text))
		if len(k.whens) > 0 {
			fix.Seconds, k.whens = k.whens[0], k.whens[1:]
		}
		k.track.add(0, fix)
	case name == "coordinates" && in == "linestring":
		for tuple := range strings.FieldsSeq(strings.ReplaceAll(text, ", ", ",")) {
			k.line.add(0, kmlFix(strings.Split(tuple, ",")))
		}
	}
}

func kmlDatum(mode string) Datum {
	switch strings.ToLower(strings.TrimSpace(mode)) {
	case "relativetoground", "relativetoseafloor":
		return Ground
	}
	return Sea // a track that is clamped to the ground has the terrain's heights, if any
}

func kmlFix(values []string) Fix {
	values = append(values, "", "", "")
	return newFix(nan, number(values[0]), number(values[1]), number(values[2]))
}

// readKMZ reads doc.kml, or else the first KML of the archive.
func readKMZ(file io.ReaderAt, size int64) (*Log, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, fmt.Errorf("the archive is damaged or cut off: %w", err)
	}
	i := slices.IndexFunc(archive.File, func(f *zip.File) bool { return strings.EqualFold(f.Name, "doc.kml") })
	if i < 0 {
		i = slices.IndexFunc(archive.File, func(f *zip.File) bool {
			return strings.HasSuffix(strings.ToLower(f.Name), ".kml") && !strings.HasPrefix(f.Name, "__MACOSX/")
		})
	}
	if i < 0 {
		return nil, errors.New("this is a ZIP archive with no KML file in it; unpack it")
	}
	// The zip package fails an entry that grows past the size that it declares.
	entry := archive.File[i]
	if entry.UncompressedSize64 > min(maxUnpacked, maxRatio*uint64(size)+1<<20) {
		return nil, fmt.Errorf("%q would unpack to %d MiB, past the limit of %d MiB or %d times the archive's size",
			entry.Name, entry.UncompressedSize64>>20, maxUnpacked>>20, maxRatio)
	}
	packed, err := entry.Open()
	if err != nil {
		return nil, err
	}
	defer packed.Close()
	log, err := readXML(textfile.NewReader(packed))
	if err == nil {
		log.Format = "kmz"
	}
	return log, err
}
