package why_test

import "testing"

func TestReceiverThatMovesLateIsNotSaidToStayBehind(t *testing.T) {
	dir := folderOf(t, `defaults: {radio: {channel: 15}}
nodes: {a: {position: [9, 0, 0], traffic: {to: b, rate: 5}}, b: {}}
events: [{at: 14s, do: set, node: a, channel: 20}, {at: 16s, do: set, node: b, channel: 20}]`)
	expectCause(t, dir, "a", "b", `wrong channel: between 14.* b was on another channel than a; .* on channel 15 .* the frame was on channel 20 `)
}

func TestBusySenderIsNotSaidToSleep(t *testing.T) {
	dir := folderOf(t, "nodes: {a: {}, b: {position: [9, 0, 0], traffic: {to: c, rate: 400, payload: 100}}, c: {position: [0, 9, 0]}}")
	expectCause(t, dir, "a", "b", "nothing was sent: .* the link would have worked")
}
