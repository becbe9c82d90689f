package uiwp

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/emud-testbed/emud/mobility"
	"github.com/emud-testbed/emud/nodes/sdk"
	"github.com/emud-testbed/emud/nodes/sdk/sdktest"
	"github.com/emud-testbed/emud/vradio"
)

// flight is a network with a sink whose route goes east from 20 m above the origin, at 10 m/s.
type flight struct {
	*testNetwork
	uav   *vradio.Radio
	track []sdk.Vec // the vehicle's position at each trackInterval
}

const trackInterval = 50 * ms

func newFlight(t *testing.T, s Sink, args string) *flight {
	f := &flight{testNetwork: newTestNetwork(t)}
	route, err := mobility.Waypoints([]mobility.Waypoint{{Position: mobility.Vec{Z: 20}}, {Position: mobility.Vec{X: 5000, Z: 20}}}, 10)
	f.must(err)
	path, err := route.Fly(mobility.Flight{})
	f.must(err)
	f.must(configure(&s, "--check-rate 32 --t-b 500ms --switch=false "+args))
	s.out = f.out
	f.uav = f.Add(sdktest.Node{Name: "uav", Path: path}, func(n *sdk.Node) error { return s.Run(n, &f.log) })
	return f
}

// place adds a sensor that hears the sink only within a distance.
func (f *flight) place(name string, position sdk.Vec, heading, rangeM float64, args string) {
	var s Sensor
	f.must(configure(&s, "--check-rate 32 "+args))
	radio := f.Add(sdktest.Node{Name: name, Path: mobility.Fixed{Position: mobility.Vec(position), Heading: heading}}, s.Run)
	var update func()
	now := time.Duration(0)
	update = func() {
		f.Medium().Override(f.uav, radio, vradio.LinkOverride{Cut: distanceM(f.position(), position) > rangeM})
		now += trackInterval
		f.At(now, update)
	}
	f.At(0, update)
}

func (f *flight) position() sdk.Vec { return sdk.Vec(f.uav.Pose().Position) }

func (f *flight) fly(d time.Duration) {
	f.t.Helper()
	for at := time.Duration(0); at < d; at += trackInterval {
		f.At(at, func() { f.track = append(f.track, f.position()) })
	}
	f.run(d)
}

// timeAt returns how long the vehicle was within a metre of a point.
func (f *flight) timeAt(point sdk.Vec) (d time.Duration) {
	for _, p := range f.track {
		if distanceM(p, point) < 1 {
			d += trackInterval
		}
	}
	return d
}

func (f *flight) wantEnd(point sdk.Vec) {
	f.t.Helper()
	if distanceM(f.position(), point) > 0.001 {
		f.t.Errorf("the vehicle ends at %v, want %v; the sink's log:\n%s", f.position(), point, &f.log)
	}
}

func (f *flight) wantOnRoute() {
	f.t.Helper()
	pose := f.uav.Pose()
	if pose.Position.Y != 0 || pose.Position.Z != 20 || math.Abs(pose.Velocity.X-10) > 0.001 {
		f.t.Errorf("the vehicle is not flying its route: %+v; the sink's log:\n%s", pose, &f.log)
	}
}

// wantLog checks that the log matches the patterns in order.
func (f *flight) wantLog(patterns ...string) {
	f.t.Helper()
	if !regexp.MustCompile(strings.Join(patterns, "(?s:.*)")).MatchString(f.log.String()) {
		f.t.Errorf("want %q in\n%s", patterns, &f.log)
	}
}

func TestVehicleFliesToASensorAndBackToItsRoute(t *testing.T) {
	f := newFlight(t, Sink{}, "--visit hover --visit-height 5 --cruise 20")
	f.place("soil", sdk.Vec{X: 50, Y: 40, Z: 1}, 0, 60, "--gps --stored 4800")
	f.fly(20 * time.Second)
	f.want("samples", 4800)
	f.want("served", 1)
	f.want("visits", 1)
	// 400 frames take 7.7 s. The detour starts 1 s after the answer, and 56 m take 2.8 s.
	between(t, "the time above the sensor", f.timeAt(sdk.Vec{X: 50, Y: 40, Z: 6}), 3700*ms, 4700*ms)
	f.wantOnRoute()
}

func TestVehicleStaysOnItsRouteWithoutAReasonToLeave(t *testing.T) {
	for _, c := range []struct{ sink, sensor, said string }{
		{"", "--gps --stored 2400", "collected"},
		{"--visit hover", "--stored 2400", "cannot fly to soil, which reports no position"},
		{"--visit hover", "--gps --stored 24", "collected"},
		{"--visit hover --mission presence", "--gps", "found soil"},
	} {
		f := newFlight(t, Sink{}, c.sink)
		f.place("soil", sdk.Vec{X: 20, Y: 40}, 0, 200, c.sensor)
		f.fly(6 * time.Second)
		f.wantLog(c.said)
		for _, p := range f.track {
			if p.Y != 0 {
				t.Fatalf("%+v: the vehicle left its route:\n%s", c, &f.log)
			}
		}
	}
}

func TestAnInspectionOrAChargeTakesTheWholeStay(t *testing.T) {
	for _, mission := range []string{"inspection", "charging"} {
		f := newFlight(t, Sink{}, "--visit hover --cruise 20 --stay 7s --mission "+mission)
		f.place("mast", sdk.Vec{X: 20, Y: 20}, 0, 200, "--gps --camera rust --voltage 2")
		f.place("well", sdk.Vec{X: 20, Y: -20}, 0, 200, "--gps")
		f.fly(14 * time.Second)
		between(t, "the time above the sensor", f.timeAt(sdk.Vec{X: 20, Y: 20, Z: 10}), 7000*ms, 7300*ms)
		f.want("visits", 1)
		f.want("served", 1)
		f.wantOnRoute()
	}
}

func TestTourGoesByClassAndDistanceAndEndsAtTheBase(t *testing.T) {
	tour := []Site{
		{Name: "far", Position: sdk.Vec{X: -100}, Class: 1},
		{Name: "dead", Position: sdk.Vec{X: 100, Y: 60}, Class: 1},
		{Name: "urgent", Position: sdk.Vec{X: 200, Y: 60}},
	}
	f := newFlight(t, Sink{Tour: tour}, "--visit hover --cruise 50 --base 0,-30,0")
	f.place("far", tour[0].Position, 0, 15, "--stored 120 --class 1")
	f.place("dead", tour[1].Position, 0, 0, "")
	f.place("urgent", tour[2].Position, 0, 15, "--stored 120")
	f.fly(25 * time.Second)
	f.wantLog("flying to urgent", "leaving urgent: it is served", "flying to dead", "leaving dead: it does not answer",
		"flying to far", "the mission is complete", "at the base")
	between(t, "the wait for ten Advertise frames", f.timeAt(sdk.Vec{X: 100, Y: 60, Z: 10}), 5000*ms, 5700*ms)
	between(t, "the time above the base", f.timeAt(sdk.Vec{Y: -30, Z: 10}), trackInterval, 200*ms)
	f.want("samples", 240)
	f.want("served", 2)
	f.want("landed", 1)
	f.wantEnd(sdk.Vec{Y: -30})
}

func TestStayLimitsAVisitThatMakesNoProgress(t *testing.T) {
	f := newFlight(t, Sink{Tour: []Site{{Name: "soil"}}}, "--visit hover --cruise 50 --stay 7s --max-bytes 96")
	f.place("soil", sdk.Vec{}, 0, 100, "--keep")
	f.fly(9 * time.Second)
	between(t, "the time above the sensor", f.timeAt(sdk.Vec{Z: 10}), 7000*ms, 7300*ms)
	f.want("served", 0)
	f.wantLog("--stay has passed")
}

func TestAnUploadDoesNotSlowTheWayToItsSenderOrToTheBase(t *testing.T) {
	position := sdk.Vec{Y: 150}
	for args, tour := range map[string][]Site{
		"--visit hover":                    {{Name: "soil", Position: position}},
		"--return-after 1 --base 0,300,20": nil,
	} {
		f := newFlight(t, Sink{Tour: tour}, "--cruise 40 "+args)
		f.place("first", sdk.Vec{}, 0, 30, "--stored 12")
		f.place("soil", position, 0, 80, "--stored 4800")
		f.fly(5 * time.Second)
		if f.metrics["data_frames"] < 50 || f.metrics["hovered"]+f.metrics["slowed"] > 0 {
			t.Errorf("%s: %v; the sink's log:\n%s", args, f.metrics, &f.log)
		}
	}
}

func TestAVisitWaitsForAnUploadFromAnotherSensor(t *testing.T) {
	f := newFlight(t, Sink{}, "--visit hover --t-ae 1s --max-acks 2 --min-speed 5")
	f.place("first", sdk.Vec{X: 5}, 0, 100, "--stored 3600")
	f.place("second", sdk.Vec{Y: 30}, 0, 100, "--gps --class 1 --stored 3600")
	f.fly(8 * time.Second)
	f.wantLog("found second", "hovering for first", "collected 28800 of 28800 bytes from first", "flying to second")
}

func TestVehicleStopsForAnotherSensorOnItsWayToAVisit(t *testing.T) {
	tour := []Site{{Name: "goal", Position: sdk.Vec{Y: 200}}}
	f := newFlight(t, Sink{Tour: tour}, "--visit hover --visit-height 20 --cruise 20 --min-speed 5")
	f.place("goal", tour[0].Position, 0, 25, "--stored 12")
	f.place("beside", sdk.Vec{X: 5, Y: 80}, 0, 40, "--stored 3600")
	f.fly(30 * time.Second)
	f.wantLog("hovering for beside", "collected 28800 of 28800", "leaving goal: it is served")
	f.wantEnd(sdk.Vec{Z: 20})
}

func TestPassFollowsTheAntennaData(t *testing.T) {
	passes := []Pass{
		{Antenna: 3, Course: 30, HeightM: 15, Delivered: 500}, {Antenna: 3, Course: 210, HeightM: 15, Delivered: 700},
		{Antenna: 3, Course: 90, HeightM: 40, Delivered: 900}, {Antenna: 3, Course: -90, HeightM: 40, Delivered: 100},
		{Antenna: 3, Course: 90, HeightM: 40, Delivered: 400}, {Antenna: 4, Course: 0, HeightM: 50, Delivered: 2000},
	}
	const diagonal = 50 / math.Sqrt2
	for _, c := range []struct {
		antenna  int
		heading  float64
		from, to sdk.Vec
	}{
		{3, 60, sdk.Vec{X: 50, Y: 100, Z: 17}, sdk.Vec{X: 150, Y: 100, Z: 17}}, // the best mean, not the best single pass
		{3, 150, sdk.Vec{X: 100, Y: 50, Z: 17}, sdk.Vec{X: 100, Y: 150, Z: 17}},
		{0, 90, sdk.Vec{X: 50, Y: 100, Z: 32}, sdk.Vec{X: 150, Y: 100, Z: 32}}, // the paper's result
		{9, 90, sdk.Vec{X: 100 - diagonal, Y: 100 - diagonal, Z: 12}, sdk.Vec{X: 100 + diagonal, Y: 100 + diagonal, Z: 12}},
	} {
		site := Site{Name: "soil", Position: sdk.Vec{X: 100, Y: 100, Z: 2}, Antenna: c.antenna, Heading: c.heading}
		f := newFlight(t, Sink{Tour: []Site{site}, Passes: passes}, "--visit pass --pass-length 100 --cruise 40")
		f.place("soil", site.Position, 0, 0, "")
		f.fly(6 * time.Second)
		reached := []sdk.Vec{c.from, c.to}
		for _, p := range f.track {
			if len(reached) > 0 && distanceM(p, reached[0]) < 1.1 {
				reached = reached[1:]
			}
		}
		if len(reached) > 0 {
			t.Errorf("%+v: the vehicle did not reach %v:\n%s", c, reached, &f.log)
		}
		if noted := strings.Contains(f.log.String(), "no data for its antenna type"); noted != (c.antenna == 9) {
			t.Errorf("%+v: the sink's log:\n%s", c, &f.log)
		}
	}
}

func TestPassUsesTheAntennaThatTheSensorReports(t *testing.T) {
	f := newFlight(t, Sink{Passes: []Pass{{Antenna: 2, Course: 20, HeightM: 25, Delivered: 1}}}, "--visit pass --reach 0")
	f.place("soil", sdk.Vec{X: 30, Y: 40}, 315, 200, "--gps --antenna-type 2 --stored 2400")
	f.fly(2 * time.Second)
	f.wantLog("flying to soil, to pass 25 m above it on course 335")
}

func TestSurveyKeepsWhatTheSensorsReport(t *testing.T) {
	path := filepath.Join(t.TempDir(), "sensors.csv")
	const earlier = surveyHeader + "\nold,1,2,3,0,0,0"
	if err := os.WriteFile(path, []byte(earlier), 0o666); err != nil {
		t.Fatal(err)
	}
	f := newFlight(t, Sink{}, "--mission presence --sensors-out "+path)
	f.place("-soil", sdk.Vec{X: 10.25, Y: -4, Z: 0.1}, 315, 100, "--gps --antenna-type 2 --class 3")
	f.place("lost", sdk.Vec{X: 60}, 90, 40, "")
	f.fly(5 * time.Second)
	got, err := os.ReadFile(path)
	if want := earlier + "\n'-soil,10.25,-4,0.1,3,2,315\nlost,,,,0,0,90\n"; err != nil || string(got) != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestSurveyLeavesAnotherFileAlone(t *testing.T) {
	path := filepath.Join(t.TempDir(), "mine.csv")
	if err := os.WriteFile(path, []byte("name;x;y"), 0o666); err != nil {
		t.Fatal(err)
	}
	_, err := openSurvey(path)
	text, _ := os.ReadFile(path)
	if err == nil || string(text) != "name;x;y" {
		t.Errorf("got %v, and the file has %q", err, text)
	}
}

func TestVehicleReturnsWithItsReserve(t *testing.T) {
	// 3,600 W use 1 Wh a second, so the vehicle has 15 s. At 10 m/s out and 5 m/s back, it can fly 50 m out.
	const battery = "--flight-battery 20 --flight-power 3600 --reserve 25 --cruise 5 "
	for _, c := range []struct {
		sink, sensor string
		base         sdk.Vec
		farthestM    float64
	}{
		{"", "--stored 0", sdk.Vec{Z: 20}, 50},
		{"--base 0,0,5", "--stored 0", sdk.Vec{Z: 5}, 40}, // the descent takes 3 s
		{"", "--stored 20000", sdk.Vec{Z: 20}, 23},        // it hovers for an upload when the battery runs low
		{"--visit hover --visit-height 20", "--gps --stored 20000", sdk.Vec{Z: 20}, 30},
	} {
		f := newFlight(t, Sink{}, battery+c.sink)
		f.place("soil", sdk.Vec{X: 30}, 0, 23, c.sensor)
		f.fly(17 * time.Second)
		farthestM := 0.0
		for _, p := range f.track {
			farthestM = max(farthestM, p.X)
		}
		between(t, c.sink+c.sensor+": the farthest point", farthestM, c.farthestM-5, c.farthestM+2)
		between(t, c.sink+c.sensor+": the energy left", f.metrics["flight_battery_wh"], 5, 6.1)
		between(t, "the energy used", f.metrics["flight_s"]+f.metrics["flight_battery_wh"], 19.999, 20.001)
		f.want("low_battery", 1)
		f.wantEnd(c.base)
	}
}

func TestABaseOutOfReachIsReported(t *testing.T) {
	f := newFlight(t, Sink{}, "--flight-battery 1 --flight-power 3600 --base 12,0,20")
	f.fly(3 * time.Second)
	f.wantLog(`needed 1\.\d+ Wh more than the battery holds`)
}

func TestVehicleReturnsWhenEnoughSensorsAreServed(t *testing.T) {
	f := newFlight(t, Sink{}, "--return-after 2 --cruise 30")
	for i, name := range []string{"a", "b", "c"} {
		f.place(name, sdk.Vec{X: 50 * float64(i)}, 0, 30, "--stored 24")
	}
	f.fly(10 * time.Second)
	f.want("found", 2)
	f.want("served", 2)
	f.wantEnd(sdk.Vec{Z: 20})
}

func TestATourOfAnUnknownNodeIsRefused(t *testing.T) {
	f := newFlight(t, Sink{Tour: []Site{{Name: "nobody"}}}, "--visit hover")
	_, err := f.Run(time.Second)
	if err == nil || !strings.Contains(err.Error(), "--tour") || !strings.Contains(err.Error(), "nobody") {
		t.Errorf("got %v", err)
	}
}
