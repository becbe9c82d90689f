// Package vradio is the air and the radios on it: a deterministic discrete-event engine, the shared medium,
// PHYs, and a radio with the MAC functions that chips have in hardware. It knows no socket, process or wall clock.
package vradio
