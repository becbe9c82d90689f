package uiwp

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// tick is the period of Contiki's clock on the CC2650. The protocol's timers count in whole ticks.
const tick = time.Second / 128

// ticks is the length of a timer. A flag gives it as a number of ticks, or as a time that is rounded up to whole ticks.
type ticks int

const maxTicks = ticks(24 * time.Hour / tick)

func (t ticks) duration() time.Duration { return time.Duration(t) * tick }

func (t *ticks) String() string { return strconv.Itoa(int(*t)) }

func (t *ticks) Set(text string) error {
	n, err := strconv.Atoi(text)
	if d, notTime := time.ParseDuration(text); err != nil && notTime == nil {
		n = int(math.Ceil(float64(d) / float64(tick)))
	}
	if n < 1 || n > int(maxTicks) {
		return errors.New("give a number of ticks of 1/128 s, or a time such as 125ms, from one tick to a day")
	}
	*t = ticks(n)
	return nil
}

func ticksFlag(f *flag.FlagSet, t *ticks, name string, value ticks, usage string) {
	*t = value
	f.Var(t, name, usage+", in `ticks` of 1/128 s or as a time")
}

// choiceFlag declares a flag whose values are the indexes of names.
func choiceFlag[T ~uint8](f *flag.FlagSet, p *T, name string, value T, names []string, usage string) {
	*p = value
	list := strings.Join(names, ", ")
	f.Func(name, fmt.Sprintf("%s: `one` of %s (default %s)", usage, list, names[value]), func(text string) error {
		i := slices.Index(names, strings.ToLower(text))
		if i < 0 {
			return fmt.Errorf("give one of %s", list)
		}
		*p = T(i)
		return nil
	})
}

func (c *classSet) set(text string) error {
	*c = 0
	for word := range strings.SplitSeq(text, ",") {
		class, err := strconv.ParseUint(strings.TrimSpace(word), 10, 8)
		if err != nil || class >= classes {
			return fmt.Errorf("give classes from 0 to %d, with commas between them", classes-1)
		}
		*c |= classBit(uint8(class))
	}
	return nil
}

// inRange returns an error if a flag's value is outside its limits or is NaN.
func inRange[T int | float64 | time.Duration](name string, value, low, high T) error {
	return within("--"+name, value, low, high)
}

func within[T int | float64 | time.Duration](name string, value, low, high T) error {
	if value >= low && value <= high {
		return nil
	}
	return fmt.Errorf("%s %v is outside %v..%v", name, value, low, high)
}

// dataTimers are the timers that both the sink and the sensor run during an upload.
type dataTimers struct{ tNE, tDE ticks }

func (t *dataTimers) flags(f *flag.FlagSet) {
	ticksFlag(f, &t.tNE, "t-ne", 8, "how long to wait for the first Data frame after a Request")
	ticksFlag(f, &t.tDE, "t-de", 16, "how long to wait for each further Data frame")
}

func (t *dataTimers) check(m macConfig) error {
	if least := m.cycle() + m.packetTime; m.kind == contikiMAC && min(t.tNE, t.tDE).duration() <= least {
		return fmt.Errorf("with --mac contikimac a frame may take %v to wake the sink; set --t-ne and --t-de above that", least)
	}
	return nil
}
