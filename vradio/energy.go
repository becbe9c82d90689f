package vradio

import (
	"math"
	"time"
)

// meter accumulates the charge that a radio uses, and detects when its battery is empty.
type meter struct {
	since       Time
	drawMA      float64
	txMA        float64 // at the current power
	boardMA     float64
	capacityMAs float64 // 0 without a battery
	usedMAs     float64
	empty       bool
	alarm       *Timer
	alarmMA     float64 // the alarm fires before the battery is empty, at any current up to this
	onEmpty     func()
}

func (r *Radio) initMeter(batteryMAh, boardMA float64) {
	m := &r.meter
	m.since, m.boardMA, m.capacityMAs = r.medium.engine.now, boardMA, batteryMAh*3600
	if m.capacityMAs > 0 {
		m.alarm = r.medium.engine.NewTimer(r.checkBattery)
	}
	r.drawCurrent()
}

// accrueCharge adds the time and the charge since the last call to the totals of the current state.
func (r *Radio) accrueCharge() {
	m, now := &r.meter, r.medium.engine.now
	spent := now.Sub(m.since)
	charge := m.drawMA * float64(spent) / 1e9
	if r.state == Listen && m.since < r.startUpEnd {
		charge -= (r.chip.RxMA - r.chip.startUpMA()) * min(now, r.startUpEnd).Sub(m.since).Seconds()
	}
	r.stats.Time[r.state] += spent
	r.stats.ChargeMAs[r.state] += charge
	m.since, m.usedMAs = now, m.usedMAs+charge
}

// countSleepAsStartUp moves time that has been counted as sleep to the start-up time, which counts as listening.
func (r *Radio) countSleepAsStartUp(d time.Duration) {
	m := &r.meter
	asleep, starting := (m.boardMA+r.chip.SleepMA)*d.Seconds(), (m.boardMA+r.chip.startUpMA())*d.Seconds()
	r.stats.Time[Sleep] -= d
	r.stats.Time[Listen] += d
	r.stats.ChargeMAs[Sleep] = max(0, r.stats.ChargeMAs[Sleep]-asleep) // rounding must not leave a negative total
	r.stats.ChargeMAs[Listen] += starting
	m.usedMAs += starting - asleep
	if m.alarm != nil && d > 0 {
		r.armBattery()
	}
}

// drawCurrent sets the current after a change of state.
func (r *Radio) drawCurrent() {
	m := &r.meter
	m.drawMA = m.boardMA + [NumStates]float64{Sleep: r.chip.SleepMA, Listen: r.chip.RxMA, Transmit: m.txMA}[r.state]
	if m.empty {
		m.drawMA = 0
	} else if m.alarm != nil && m.drawMA > m.alarmMA {
		r.armBattery()
	}
}

func (r *Radio) armBattery() {
	const year = 365 * 24 * 3600
	m := &r.meter
	m.alarmMA = m.drawMA
	if m.drawMA > 0 {
		m.alarm.After(time.Duration(math.Ceil(min((m.capacityMAs-m.usedMAs)/m.drawMA, year) * 1e9)))
	}
}

func (r *Radio) checkBattery() {
	m := &r.meter
	r.accrueCharge()
	if m.usedMAs < m.capacityMAs {
		r.armBattery()
		return
	}
	m.empty, m.drawMA = true, 0
	r.SetFailed(true)
	if m.onEmpty != nil {
		m.onEmpty()
	}
}

// OnEmpty sets the function to call when the battery becomes empty.
func (r *Radio) OnEmpty(f func()) { r.meter.onEmpty = f }

// Battery returns the charge left and the capacity, in mAh. Both are 0 for a radio without a battery.
func (r *Radio) Battery() (leftMAh, capacityMAh float64) {
	r.accrueCharge()
	return max(0, r.meter.capacityMAs-r.meter.usedMAs) / 3600, r.meter.capacityMAs / 3600
}

// Stats returns the radio's totals up to now.
func (r *Radio) Stats() Stats {
	r.accrueCharge()
	r.stats.EnergyMJ = r.meter.usedMAs * r.chip.Volts
	return r.stats
}
