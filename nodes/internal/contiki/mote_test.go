//go:build amd64

package contiki

import (
	"fmt"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/emud-testbed/emud/vradio"
)

func TestInputWaitsForTheBootAndComesOneLineAtATime(t *testing.T) {
	r := newRig(t)
	a := r.prepare(0)
	a.config.BootDelay = time.Second
	a.start().Input([]byte("time\r\ntime\necho last\n"))
	r.Pass(time.Second - 1)
	a.prints("")
	r.Pass(time.Second)
	a.prints("mote 1 booted\ntime 2000 us\ntime 3000 us\nlast\n")
}

func TestTheButton(t *testing.T) {
	r := newRig(t)
	a := r.boot(0)[0]
	a.Press(true)
	a.Press(false)
	r.Pass(time.Second)
	a.prints("button down\nbutton up\n")
}

func TestADriftingClockStillMeetsItsRtimer(t *testing.T) {
	r := newRig(t)
	for _, ppm := range []float64{-40, 33.3, 100_000} {
		a := r.prepare(0)
		a.port.Options.DriftPPM = ppm
		a.start().Input([]byte("alarm 9998000\n")) // typed at 2 ms
		trueTime := time.Duration(10e9 / (1 + ppm/1e6))
		r.Pass(trueTime - 2)
		a.prints(fmt.Sprintf("mote %d booted\n", a.config.ID))
		r.Pass(4)
		a.prints("alarm at 10000000 us\n")
	}
}

func TestInstantIsTheFirstWithThatReading(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 5000 {
		c := clock{boot: vradio.Time(random.Int64N(1e12)), drift: (random.Float64() - 0.5) / 5}
		us := 1 + random.Uint64N(1<<random.UintN(45))
		if at := c.instant(us); c.reading(at) != us || c.reading(at-1) != us-1 {
			t.Fatalf("%+v reads %d at instant(%d), and %d before", c, c.reading(at), us, c.reading(at-1))
		}
	}
}

func TestAnRtimerInThePastFiresLate(t *testing.T) {
	r := newRig(t)
	a := r.boot(0)[0]
	a.command("alarm -5").prints("alarm at 10001 us\n")
}

func TestAFrozenMoteCatchesUp(t *testing.T) {
	r := newRig(t)
	a := r.boot(0)[0].command("alarm 50000")
	a.Freeze(true)
	r.Pass(80 * time.Millisecond)
	a.prints("")
	a.Freeze(false)
	r.Pass(time.Millisecond)
	a.prints("alarm at 100000 us\n")
}

func TestEachMoteHasItsOwnRandomNumbers(t *testing.T) {
	r := newRig(t)
	var nodes []*node
	for range 2 {
		n := r.prepare(0)
		n.config.Seed = new(int32(1))
		nodes = append(nodes, n.start())
	}
	r.Pass(time.Second)
	// These are the first numbers of the GNU C library's rand after srand(1).
	for _, number := range []string{"1804289383", "846930886"} {
		for _, n := range nodes {
			n.printed()
			n.command("random").prints("random " + number + "\n")
		}
	}
	seeds := map[uint16]bool{}
	for run := range uint64(4) {
		for id := range uint16(4) {
			m := Mote{config: Config{ID: 1 + id}, port: nodes[0].port}
			m.port.Seed, m.port.Restarts = run/2, int(run%2)
			seeds[uint16(m.randomSeed())] = true
		}
	}
	if len(seeds) != 16 {
		t.Errorf("4 motes in 2 starts of 2 runs got %d different seeds", len(seeds))
	}
}

func TestARestartKeepsOnlyTheFlash(t *testing.T) {
	r := newRig(t)
	a := r.boot(0)[0].command("store kept").command("every 100")
	a.start().command("load").command("time").prints("mote 1 booted\nstored kept\ntime 10000 us\n")
	r.Pass(time.Second)
	if len(r.Frames) > 0 {
		t.Error("the beacons outlived the restart")
	}
	a.config.BlankFlash = true
	a.start().command("load").prints("mote 1 booted\nstored \n")
}

func TestACrashEndsOnlyThatMote(t *testing.T) {
	r := newRig(t)
	for command, want := range map[string][]string{
		"crash":  {"signal 11 in crash_here (", "on an access to address 0x8"},
		"abort":  {"signal 6 outside its own code"},
		"exit 3": {"status 3,"},
	} {
		nodes := r.boot(0, 1, 2)
		// The three ticks are in one batch.
		nodes[0].Input([]byte("echo before\n"))
		nodes[1].Input([]byte(command + "\n"))
		nodes[2].command("echo after").prints("after\n")
		nodes[0].command("echo alive").prints("before\nalive\n")
		for _, part := range want {
			contains(t, nodes[1].exit, part)
		}
		if command == "crash" {
			nodes[1].prints("about to crash\n")
		}
		if others := nodes[0].exit + nodes[2].exit; others != "" || nodes[1].port.Radio.State() != vradio.Off {
			t.Errorf("%s: the others ended with %q, and the radio's state is %v", command, others, nodes[1].port.Radio.State())
		}
		contains(t, nodes[1].start().command("echo again").printed(), "booted\nagain\n")
	}
}

func TestAHangIsNamed(t *testing.T) {
	r := newRigOnClock(t, false)
	nodes := r.boot(0, 1, 2)
	// The hanging mote is alone in its batch, so a slow host cannot make another look as if it hung.
	r.network.loader.HangLimit = 300 * time.Millisecond
	nodes[1].command("hang")
	contains(t, fmt.Sprint(nodes[1].host.Err), "its mote hangs")
	contains(t, fmt.Sprint(nodes[1].host.Warnings), "all radios waited")
	if nodes[0].host.Err != nil || nodes[2].host.Err != nil {
		t.Errorf("other motes were blamed: %v, %v", nodes[0].host.Err, nodes[2].host.Err)
	}
}

func TestSharingACPUIsUndone(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	r := newRig(t)
	affinities := func() (sets [2]unix.CPUSet) {
		must(t, unix.SchedGetaffinity(0, &sets[0]))
		must(t, unix.SchedGetaffinity(r.loader.Pid, &sets[1]))
		return sets
	}
	before := affinities()
	r.network.ShareCPU(true)
	r.boot(0)
	if shared := affinities(); shared[0].Count() != 1 || shared[0] != shared[1] {
		t.Errorf("the CPUs are %v and %v", shared[0][0], shared[1][0])
	}
	r.network.ShareCPU(false)
	if affinities() != before {
		t.Error("the thread or the loader is still pinned")
	}
}

func TestTheLoadersDeathIsReported(t *testing.T) {
	r := newRig(t)
	a := r.boot(0)[0]
	must(t, r.loader.Kill())
	contains(t, fmt.Sprint(a.command("echo").host.Err), "the process that runs all motes was ended by SIGKILL")
}

func TestStandardErrorGoesToTheRightLog(t *testing.T) {
	r := newRig(t)
	r.library = standIn(t, "-DSTDERR", "-O2", "-Wl,-z,pack-relative-relocs")
	nodes := r.boot(0, 1)
	nodes[0].Input([]byte("echo first\n"))
	nodes[1].command("echo second").prints("second\n")
	nodes[0].Press(true) // the names of the button's states need relocations
	nodes[0].command("echo").prints("first\nbutton down\n\n")
}

func TestLostOutputAndInputAreReported(t *testing.T) {
	r := newRig(t)
	a := r.boot(0)[0]
	contains(t, strings.Join(a.command("flood").host.Warnings, "\n"), "filled its output buffer of 8192 bytes")
	contains(t, strings.Join(a.command("echo "+strings.Repeat("x", 3000)).host.Warnings, "\n"), "cut to the 2048 bytes")
	for range 600 {
		a.Input([]byte(strings.Repeat("x", 2048) + "\n"))
	}
	if got := a.host.Counts["overflow"]; got != 600-512 {
		t.Errorf("%d lines overflowed", got)
	}
}

func TestLibrariesWithAnotherInterfaceAreRefused(t *testing.T) {
	for want, renames := range map[string][]string{
		"standin.cooja has no variable simInSize; it is from a release": {"simInSize", "different"},
		"has a variable simRandomSeed of size 1, not 4":                 {"simRandomSeed", "simLoggedFlag", "simLoggedFlag", "simRandomSeed"},
	} {
		path := standIn(t, "-g")
		must(t, os.WriteFile(path, []byte(strings.NewReplacer(renames...).Replace(string(builds["-g"]))), 0o644))
		contains(t, fmt.Sprint(Check(path)), want)
	}
}

func TestTheEntryPointsAndRegistersOfRelease48(t *testing.T) {
	r := newRig(t)
	const class = "Java_org_contikios_cooja_corecomm_Lib7_"
	r.library = standIn(t, "-Dcooja_init="+class+"init", "-Dcooja_tick="+class+"tick", "-DKEEPS_R12")
	r.boot(0, 1)
}

func TestAMissingSymbolIsNamed(t *testing.T) {
	r := newRig(t)
	r.library = standIn(t, "-Dsrand=no_such_function")
	contains(t, fmt.Sprint(r.prepare(0).start().host.Err), `needs the symbol "no_such_function"`)
}
