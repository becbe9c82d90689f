package vradio

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"
)

// The heap must agree with a stable sort, through any mix of setting, moving and stopping.
func TestEngineOrder(t *testing.T) {
	type event struct {
		at Time
		id int
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		var e Engine
		var got, want []event
		timers := make([]*Timer, 200)
		for i := range timers {
			timers[i] = e.NewTimer(func() { got = append(got, event{e.Now(), i}) })
		}
		for range 600 {
			i := random.IntN(len(timers))
			want = slices.DeleteFunc(want, func(x event) bool { return x.id == i })
			if random.IntN(4) == 0 {
				timers[i].Stop()
				continue
			}
			when := Time(random.IntN(40))
			timers[i].Set(when)
			want = append(want, event{when, i})
		}
		slices.SortStableFunc(want, func(a, b event) int { return cmp.Compare(a.at, b.at) })
		e.RunUntil(100)
		if !slices.Equal(got, want) {
			t.Fatalf("fired %v, want %v", got, want)
		}
		equal(t, "now", e.Now(), 100)
		equal(t, "next", e.Next(), Never)
	}
}

func TestEngineNeverGoesBack(t *testing.T) {
	var e Engine
	e.RunUntil(50)
	e.At(10, func() {})
	e.Step()
	equal(t, "now", e.Now(), 50)
}
