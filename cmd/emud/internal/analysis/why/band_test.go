package why_test

import "testing"

func TestBroadcastsInAnotherBand(t *testing.T) {
	dir := folderOf(t, "nodes: {a: {position: [5, 0, 0], traffic: {to: broadcast}}, b: {radio: {chip: sx1276}}}")
	expectCause(t, dir, "a", "b", "wrong channel: .*2480 MHz.*868.1 MHz")
}
