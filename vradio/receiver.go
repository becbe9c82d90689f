package vradio

// Receiver returns the model of the radio's receiver.
func (r *Radio) Receiver() Receiver { return r.receiver }
